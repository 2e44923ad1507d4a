"""The Thematic Mapper's format against the values that its document prints, and its streams of bits."""

import numpy as np
import pytest

from frames.bit_stream import BitStream, Sense
from frames.frame import Frame
from frames.scan_file import HEAD_BYTES, ScanReader, head
from tests.support.landsat_tm_passes import bit_at, bits_of, deframed, mapper
from tirosdr.missions.landsat.tm import layout as tm, pcd_layout as pcd
from tirosdr.missions.landsat.tm.simulator import pn_code as simulated_pn_code
from tirosdr.missions.landsat.tm.sync import TmSync

SENSES = {
    Sense.NRZ_L: lambda bits: bits,
    Sense.INVERTED: lambda bits: bits ^ 1,
    Sense.NRZ_M: lambda bits: np.bitwise_xor.accumulate(bits) ^ 1,
    Sense.NRZ_S: lambda bits: np.bitwise_xor.accumulate(bits ^ 1),
}


def text_of(data):
    return "".join(map(str, np.unpackbits(data)))


def rows_with(text, first=0):
    """A record in which each bit is six words, from this row on."""
    rows = np.zeros((16, tm.ROW_BYTES), np.uint8)
    rows[:, tm.TRUSTED] = tm.WORDS
    words = np.array([*map(int, text)]).repeat(6).reshape(-1, tm.SLOTS) * 255
    rows[first : first + len(words), tm.VIDEO] = words
    return rows


@pytest.mark.parametrize("code", [tm.pn_code, simulated_pn_code])
def test_pn_code_has_the_ends_that_figure_9_prints(code):
    text = text_of(code())
    assert len(text) == 816
    assert text[:50] == "00111101101101000000010100001011010101000111110111"
    assert text[250:300] == "10011011010100000111010011110100110101001001110000"
    assert text[800:] == "1110001111111111"


def test_sync_and_postamble_are_sent_as_printed():
    scan = mapper().scan(0)
    assert text_of(scan[102:106]) == f"{tm.SYNC:032b}" == "00000010001101110001011011010001"
    postamble = scan[7300 * 102 :][:102]
    assert text_of(~postamble)[48:] == text_of(tm.pn_code())[48:]
    assert set((postamble ^ tm.scrambling())[tm.VIDEO]) == {tm.POSTAMBLE_WORD}


def test_line_length_example():
    # The document prints -35 with a thirteenth bit.
    code = tm.line_length(rows_with("000000100100" + "111111011101" + "00000000", first=3), end_slot=40)
    assert code == (-35, 36, False)
    assert (round(36e6 * tm.TICK_S, 2), round(-35e6 * tm.TICK_S, 2)) == (6.78, -6.60)
    assert round(code.active_s * 1e6) == 60_743


def test_printed_timings_follow_from_the_format():
    assert round(tm.FRAME_S * 1e6, 3) == 9.611
    assert round(tm.TICK_S * 1e6, 5) == 0.18845
    assert [round(ticks * tm.TICK_S * 1e6, 1) for ticks in tm.HALF_SCAN_TICKS] == [30371.4, 30371.6]
    assert pytest.approx(0.142922, abs=2e-6) == 2 * tm.SCAN_S
    assert round(15 / 16 / tm.FRAME_S) == 97_545
    assert pytest.approx((4.096, 16.384)) == (pcd.MAJOR_S, 4 * pcd.MAJOR_S)


def test_time_code_is_read_as_table_8_lays_it_out():
    # Day 259, 13:47:08.612 and 5/16 ms, from Landsat-4. A row to a digit, and columns A to F.
    table = ["0" + f"{digit:04b}" + "0" for digit in (0, 5, 1, 4, 0, 6, 2, 0b1110)]
    table += ["1" + f"{digit:04b}" + "0" for digit in (2, 9, 3, 7, 8, 1, 5, 0b1111)]
    rows = rows_with("".join(row[column] for column in range(6) for row in table), first=1)
    assert tm.time_code(rows) == (0b1110, 259, ((13 * 60 + 47) * 60 + 8) * 1000 + 612 + 5 / 16)
    rows[2, 12:15] ^= 255
    assert tm.time_code(rows) is None


@pytest.mark.parametrize("sense", Sense)
def test_bit_stream_finds_and_reads_a_pattern_in_every_sense(sense):
    bits = np.random.default_rng(1).integers(0, 2, 5000, np.uint8)
    bits[3003:3035] = [*map(int, f"{tm.SYNC ^ 0x100:032b}")]
    stream = BitStream()
    for part in np.split(SENSES[sense](bits) - 0.5, [0, 3, 4, 1001]):
        stream.add(part)
    stream.forget(3003)
    found = stream.find(tm.SYNC, 32, 1, 0, 9999)
    assert {each: places.tolist() for each, places in found.items() if len(places)} == {sense: [3003]}
    assert np.array_equal(stream.bits(3003, 1997, sense), bits[3003:])


def test_soft_bits_give_their_snr():
    bits = bits_of(mapper(), [0])[:1_000_000]
    sync = TmSync(0.25)
    soft = bits.astype(np.float32) * 2 - 1 + np.random.default_rng(2).normal(0, 0.5**0.5 / 2, len(bits))
    (frame,) = sync.process(soft.astype(np.float32)) + sync.flush()
    assert frame.snr_db == pytest.approx(6, abs=0.5)


@pytest.fixture(scope="module")
def two_scans():
    bits = bits_of(mapper(), range(2))
    return bits, deframed(bits)


@pytest.mark.parametrize("sense", Sense)
def test_any_sense_alignment_and_chunks_give_the_same_scans(two_scans, sense):
    bits, plain = two_scans
    frames = deframed(SENSES[sense](np.append(np.ones(13, np.uint8), bits)), chunk=700_001)
    assert [round(frame.offset_s * tm.BIT_RATE_HZ) for frame in frames] == [13, 13 + bit_at(mapper(), 1, 0)]
    for frame, expected in zip(frames, plain, strict=True):
        rows = frame.words.reshape(tm.ROWS, -1).copy()
        assert rows[9, tm.NOTES] == [*Sense].index(sense)
        rows[:, tm.NOTES] = 0
        assert np.array_equal(rows.ravel(), expected.words)


def test_scan_line_start_in_step_with_the_syncs_is_found(two_scans):
    bits, _ = two_scans
    frames = deframed(np.concatenate([bits[: 7400 * 816], bits[bit_at(mapper(), 1, 0) :][: 100 * 816]]))
    assert [round(frame.offset_s / tm.FRAME_S, 3) for frame in frames] == [0, 7400]


@pytest.mark.parametrize("first", [500, 2500, 4500])
def test_part_of_a_scan_is_numbered_by_its_counter(two_scans, first):
    bits, plain = two_scans
    (frame,) = deframed(bits[first * 816 - 300 :][: 1 << 21])
    got, sent = (each.words.reshape(tm.ROWS, -1)[first : first + 2500] for each in (frame, plain[0]))
    assert frame.in_sync
    assert np.array_equal(got, sent)


def test_other_data_gives_nothing():
    noise = np.random.default_rng(3).integers(0, 2, 2_000_000, np.uint8)
    sync = np.array([*map(int, f"{tm.SYNC:032b}")], np.uint8)
    for bits in (
        noise,
        np.zeros(99_999, np.uint8),
        np.resize(np.append(sync, noise[:800]), 99_999),
        noise[:0],
    ):
        assert deframed(bits) == []


def test_pcd_copies_are_voted_bit_by_bit_and_gaps_keep_their_place():
    sent = mapper().pcd.major_frame(1)[:5].ravel().copy()
    sent[200:206] = 0x32, 0x16, 0x16, 0x32, 0x32, 0x16
    words = np.full(26 * len(sent) + 60, 0x32, np.int16)
    for index, byte in enumerate([0, *sent]):
        words[26 * index + 5 :][:4] = 0x16, byte, byte, byte
    words[26 * 151 + 6 :][:3] ^= 1, 2, 4
    words[26 * 161 + 5] = 0x32
    words[26 * 301 : 26 * 311] = pcd.LOST
    unpacker = pcd.Unpacker()
    for part in np.array_split(np.arange(len(words)), 7):
        unpacker.add(words[part], part * pcd.BYTE_S / 26)
    frames, expected = unpacker.minor_frames(), sent.astype(int)
    expected[300:310] = pcd.LOST
    assert frames.words.ravel().tolist() == expected.tolist()
    assert (frames.numbers.tolist(), unpacker.outvoted) == ([0, 1, 2, 3, 4], 1)
    assert np.diff(frames.time_s) == pytest.approx(0.032)


def scan_file(count, link="landsat-tm"):
    frames = [Frame(np.full(100, n + 1, np.uint8), n / 2, True, 7.0) for n in range(count)]
    return b"".join(head(link, frame).tobytes() + frame.words.tobytes() for frame in frames)


def read_scans(data):
    reader = ScanReader("landsat-tm", 100)
    parts = np.array_split(np.frombuffer(data, np.uint8), 9)
    return [frame for part in parts for frame in reader.process(part)] + reader.flush(), reader.warnings


def test_damaged_scan_file_gives_what_it_can():
    data, size = bytearray(scan_file(5)), HEAD_BYTES + 100
    data[size + 40] ^= 1
    del data[3 * size - 30 : 3 * size]
    frames, warnings = read_scans(bytes(data[:-60]))
    assert [(frame.offset_s, np.count_nonzero(frame.words)) for frame in frames] == [
        (0, 100),
        (1, 70),
        (1.5, 100),
        (2, 40),
    ]
    assert warnings == [
        f"{size} bytes of the file are not part of a scan, and were left out.",
        "2 of the file's scans are cut short.",
    ]
    assert read_scans(scan_file(2, "landsat-mss"))[0] == []


def test_scan_file_of_a_later_version_asks_for_an_upgrade(monkeypatch):
    with monkeypatch.context() as later:
        later.setattr("frames.scan_file.FORMAT_VERSION", 2)
        data = scan_file(2)
    frames, (warning,) = read_scans(data)
    assert not frames
    assert "format 2" in warning and "Upgrade" in warning
