import csv
from datetime import UTC, datetime
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import xarray
from hypothesis import given, strategies as st
from PIL import Image

from recordings.errors import InputError
from tests.support.commands import report, tirosdr
from tirosdr.missions.nimbus import layout as scr
from tirosdr.missions.nimbus.decoder import decode_scr
from tirosdr.missions.nimbus.simulator import FORMS, Tape
from tirosdr.missions.nimbus.tape import TapeReader
from tirosdr.missions.nimbus.values import the_rest
from tirosdr.model import DecodeContext, FrameArrays

TAPE = Tape(16 * 442, datetime(1972, 12, 31, 23, tzinfo=UTC))
"""Two orbits over New Year, of which the second ends with an empty block."""
FIRST_DATA = 6
"""Its place among the records."""


@cache
def pieces(form):
    return [piece for piece in TAPE.image(form) if len(piece) > 4]


def image(form):
    return b"".join(TAPE.image(form))


def records_in(data, step=1 << 30):
    reader, data = TapeReader(), np.frombuffer(data, np.uint8)
    return [
        f for at in range(0, len(data), step) for f in reader.process(data[at : at + step])
    ] + reader.flush()


def decoded(data, **context):
    return decode_scr(FrameArrays.of(records_in(bytes(data))), DecodeContext(**context))


def with_flips(form, flips):
    """In the second data record, by byte."""
    parts = [*map(bytearray, pieces(form))]
    for place, bits in flips.items():
        parts[FIRST_DATA + 1][place] ^= bits
    return b"".join(parts)


def cells(reception, table="scr"):
    return {name: column.tolist() for name, column in reception.tables[table].items()}


@cache
def clean():
    return cells(decoded(image("characters")))


def record(number, identifier, data, mark=0o4421, checksum=None):
    """As the memorandum describes it: two characters to a word, and a sum whose carries come round."""
    words, total = [0o7106, 0o7106, len(data) + 7, number, identifier, *data, mark], 0
    for word in words:
        total += word
        total -= 0o7777 * (total > 0o7777)
    words.append(checksum(sum(words)) if checksum else total)
    return bytes(half for word in words for half in divmod(word, 64))


def major_frame(**by_word):
    words = dict.fromkeys(range(8, 194), 0) | {9: 1, 10: 4, 13: 45, 14: 10, 15: 2240, 25: 1}
    return [*(words | {int(name[1:]): value for name, value in by_word.items()}).values()]


def data_record(*frames, number=2, **options):
    return record(
        number, 0o5205, [len(frames), 186, 0, *(word for frame in frames for word in frame)], **options
    )


DAY_HEADER = record(1, 0o5202, [46, 73, 0, 1, 2, 3, 4, 1, *range(80)], 0o5225)


def test_the_smallest_record_to_the_digit():
    """7106 + 7106 + 7 + 1 + 5207 + 5225 = 30660, and 0660 + 3 = 0663, all in octal."""
    words = [0o7106, 0o7106, 0o7, 0o1, 0o5207, 0o5225, 0o0663]
    reception = decoded(np.array(words, "<u2").tobytes())
    assert cells(reception, "scr_records")["kind"] == ["end_of_day"]
    assert cells(reception, "scr_records")["state"] == ["verified"]
    assert reception.warnings == ["No sound major frame was read, so there are no radiances."]
    assert cells(decoded(np.array([*words[:-1], 0o660], "<u2").tobytes()), "scr_records")["state"] == [
        "bad_checksum"
    ]


def test_the_printed_sizes_and_the_place_of_every_field():
    assert [scr.words_in(each) for each in (scr.MAJOR_FRAME, scr.ORBIT, scr.DAY)] == [186, 13, 8]
    assert len(data_record(*[major_frame()] * 10)) == len(pieces("characters")[FIRST_DATA]) == 2 * 1870
    assert (len(scr.HOUSEKEEPING), len(scr.CALIBRATION_GROUPS)) == (44, 20)
    frames = scr.read(np.arange(8, 194, dtype=np.uint16), scr.MAJOR_FRAME)
    rest = {name: variable.values[0].tolist() for name, variable in the_rest(frames).items()}
    words = {
        "block": 11,
        "altitude": 18,
        "esmr_maximum": 19,
        "ramp_chB1": 75,
        "ramp_chA1": 79,
        "fovc_ramp": 168,
    }
    words |= {"ramp_chA2": [80, 81, 82, 83], "ramp_chD4": [120, 121, 122, 123], "esmr": [*range(169, 177)]}
    words |= {"pitch": 177, "yaw": 179, "smoothed_B1_B2": 183, "corrected_B3_B4": 193}
    words |= {"housekeeping": [*range(124, 168)], "declouded_chA2": 180 / 16, "corrected_chB4": 190 / 16}
    assert {name: rest[name] for name in words} == words
    assert rest["housekeeping_corrected"][:10] == [-1, 125, 1, 2, 3, 129, 130, 192.57, 194.04, 133]


def test_a_major_frame_by_hand():
    slots = {f"w{word}": 1200 + word for word in range(26, 75)}
    low = major_frame(**slots | {"w16": 4016, "w17": 2400, "w32": 0})
    high, calibrating = major_frame(**slots, w21=8), major_frame(**slots, w25=0)
    reception = decoded(DAY_HEADER + data_record(low, high, calibrating))
    table = cells(reception)
    assert (table["latitude"][0], table["longitude"][0], table["orbit"][0]) == (-10, 300, 4100)
    assert reception.start == datetime(1973, 2, 14, 12, tzinfo=UTC)
    assert table["chA2_2"] == [None, 1232 / 16, None]
    for name, word, scales in [
        ("B1", 26, (16, 16)), ("A1", 30, (16, 16)), ("A2_1", 31, (16, 16)), ("A4_4", 42, (16, 16)),
        ("C1_1", 43, (400, 400)), ("C2_1", 47, (40, 40)), ("C3_1", 51, (20, 20)), ("C4_1", 55, (20, 20)),
        ("D1_1", 59, (2e4, 5e5)), ("D2_1", 63, (5e3, 5e5)),
        ("D3_1", 67, (750, 6e6)), ("D4_4", 74, (1e3, 1e4)),
    ]:  # fmt: skip
        assert table[f"ch{name}"] == [*(pytest.approx((1200 + word) / scale, 1e-6) for scale in scales), None]
    calibration = cells(reception, "scr_calibration")
    assert [calibration[key][4] for key in ("channel", "electrical_zero", "gain")] == ["A1", 16, 19]
    assert calibration["channel"][16] == "D1 high gain"
    assert not reception.warnings


def test_land_and_sea():
    frames = scr.read(np.uint16([*major_frame(w186=25), *major_frame(w186=4096 - 183)]), scr.MAJOR_FRAME)
    rest = the_rest(frames)
    np.testing.assert_allclose(rest["surface_height"].values, [762, np.nan])
    np.testing.assert_allclose(rest["sea_surface_temperature"].values, [np.nan, 18.3])


def test_summary_and_orbit_header_by_hand():
    orbit = [1, 4, 2, 3, 45, 10, 2240, 45, 10, 2272, 5, 6, 7]
    summary = (
        record(1, 0o5200, [2])
        + record(2, 0o5201, [46, 73, 0, 3, 0, 0, 7, 1, *orbit])
        + record(3, 0o5202, [], 0o5252)
    )
    header = record(1, 0o5204, [*orbit, 44, *[900] * 44, *[100] * 44, *range(44)])
    reception = decoded(summary + header + data_record(major_frame()) + record(3, 0o5206, [], 0o5252))
    assert {name: column[0] for name, column in cells(reception, "scr_orbits").items()} == {
        "tape_year": 1973, "tape_day": 46, "orbit": 4100, "recorder": "real time", "major_frames": 3,
        "first_day": 45, "first_second": 43_200, "last_day": 45, "last_second": 43_232,
        "transmission_errors": 5, "tape_errors": 6, "calibration_sequences": 7, "major_frames_read": 1,
        "start": "1973-02-14T12:00:00Z", "end": "1973-02-14T12:00:32Z",
    }  # fmt: skip
    assert cells(reception, "scr_orbit_housekeeping")["wheel_d_motor"] == [900, 100, 43]
    assert reception.details["frames_missing"] == 2
    assert reception.warnings[0] == "The summary announces 2 days, and 1 were found."


@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_alike(form):
    reception = decoded(image(form))
    assert cells(reception) == clean() and not reception.warnings
    assert ("framed" in form) == ("framed" in reception.details["tape"]["form"])
    assert ("parity" in form) == ("parity" in reception.details["tape"]["form"])
    assert set(cells(reception, "scr_records")["kind"]) == {kind.name.lower() for kind in scr.Kind}


def test_the_year_turns_within_an_orbit():
    times = np.array([time[:-1] for time in clean()["time"]], "datetime64[s]")
    assert str(times[0]) == "1972-12-31T23:00:00" and (np.diff(times).astype(int) == 16).all()


def test_the_habits_of_other_imaging_programs():
    top_parity = bytes(byte & 63 | (byte & 64) << 1 for byte in image("parity"))
    marked = b"\x8f".join(bytes([piece[0] | 128]) + piece[1:] for piece in pieces("parity"))
    lengths = [(len(piece) | 1 << 31).to_bytes(4, "little") for piece in pieces("words-be")]
    flagged = (
        b"".join(n + piece + n for n, piece in zip(lengths, pieces("words-be"), strict=True)) + b"\xff" * 4
    )
    for data in (top_parity, marked, flagged):
        reception = decoded(data)
        assert cells(reception) == clean() and not reception.warnings


def test_chunks_change_nothing():
    data = b"junk!" + with_flips("framed", {8: 1, 9: 3})[:-2001]
    whole, parts = (np.array([frame.words for frame in records_in(data, step)]) for step in (1 << 30, 997))
    assert len(whole) > 50 and np.array_equal(whole, parts)


@pytest.mark.parametrize("flips", [{1000: 4}, {1001: 32}, {1001: 64}, {3736: 1}, {3739: 2}])
def test_parity_and_checksum_mend_one_wrong_bit(flips):
    reception = decoded(with_flips("parity", flips))
    assert cells(reception) == clean()
    assert reception.details["tape"]["records_mended"] == (64 not in flips.values())


@pytest.mark.parametrize(
    ("form", "flips", "state"),
    [
        ("characters", {1000: 4}, "bad_checksum"),
        ("words-le", {4: 64}, "bad_checksum"),
        ("framed", {9: 16}, "cut_short"),
        ("parity", {1000: 4, 2000: 1}, "bad_checksum"),
        ("parity", {13: 2, 15: 2}, "bad_parity"),
    ],
)
def test_a_damaged_record_is_set_aside_and_reported(form, flips, state):
    reception = decoded(with_flips(form, flips))
    assert cells(reception) == {name: column[:10] + column[20:] for name, column in clean().items()}
    assert cells(reception, "scr_records")["state"][FIRST_DATA + 1] == state
    assert cells(reception, "scr_unverified")["time"][:9] == clean()["time"][10:19]
    assert cells(reception, "scr_orbits")["major_frames_read"] == [392, 40]
    assert reception.details["frames_missing"] == 10
    assert "1 of 62 records" in reception.warnings[0]


@pytest.mark.parametrize("form", ["characters", "words-be", "framed-words"])
def test_slips_a_lost_sync_and_a_cut_off_end(form):
    parts = [*pieces(form)[: FIRST_DATA + 21]]
    for place, damage in (
        (1, lambda p: p[:999] + p[1000:]),
        (3, lambda p: p[:999] + b"\1" + p[999:]),
        (5, lambda p: p[9:]),
    ):
        parts[FIRST_DATA + place] = damage(parts[FIRST_DATA + place])
    reception = decoded(b"".join(parts)[:-1500])
    kept = [n for n in range(200) if n // 10 not in (1, 3, 5)]
    assert cells(reception) == {name: [column[n] for n in kept] for name, column in clean().items()}
    assert reception.details["frames_missing"] == 442 - 170
    assert reception.details["tape"]["bytes_skipped"] == pytest.approx(3740, abs=12)
    assert "272 major frames are missing" in " ".join(reception.warnings)


def test_without_headers_the_year_is_asked_for():
    data = b"".join(pieces("characters")[FIRST_DATA:][n] for n in (0, 1, 4, 30))
    reception = decoded(data)
    assert reception.start is None and "--year" in reception.warnings[0]
    assert reception.details["frames_missing"] == 270
    assert cells(decoded(data, year=1972))["time"][::39] == [clean()["time"][n] for n in (0, 309)]
    assert "The tape says 1972" in decoded(image("characters"), year=1975).warnings[0]


def test_an_orbit_whose_header_is_lost_is_found_in_the_summary():
    data = b"".join(piece for piece in pieces("characters") if piece[8:10] != bytes([0o52, 0o04]))
    assert cells(decoded(data), "scr_orbits")["major_frames_read"] == [402, 40]


def test_what_the_memorandum_leaves_open_is_settled_by_the_tape_and_said():
    swapped = major_frame(w9=4, w10=1, w14=2240, w15=10)
    records = [
        data_record(swapped, swapped, number=n, checksum=lambda total: total % 4096) for n in (2, 3, 4)
    ]
    reception = decoded(b"".join(records), year=1973)
    assert (reception.start.hour, cells(reception)["orbit"][0]) == (12, 4100)
    assert "sum without carries" in reception.warnings[0] and "low half" in reception.warnings[1]


def test_impossible_values_are_missing_and_foreign_records_are_named():
    wrong = major_frame(w13=366, w16=1000)
    short = record(3, 0o5205, [2, 186, 0, *major_frame()])
    reception = decoded(
        DAY_HEADER + data_record(major_frame(w14=22), wrong) + short + record(4, 0o301, [1, 2])
    )
    assert cells(reception)["time"] == ["", "1972-12-31T12:00:00Z", "1973-02-14T12:00:00Z"]
    assert cells(reception)["latitude"] == [0, None, 0]
    assert cells(reception, "scr_records")["kind"][-1] == "unknown_0301"
    assert len(reception.warnings) == 3


@given(
    st.lists(
        st.tuples(
            st.integers(0o5200, 0o5207), st.sampled_from([0, 1, 3, 8, 14, 22, 200]), st.integers(0, 99)
        ),
        min_size=1,
    )
)
def test_sound_records_of_any_content_are_accounted_for(kinds):
    def content(size, seed):
        return np.random.default_rng(seed).choice([0, 1, 2, 73, 186, 4095], size).tolist()

    reception = decoded(b"".join(record(1, kind, content(size, seed)) for kind, size, seed in kinds))
    assert reception.details["tape"]["records_verified"] == len(kinds)


def test_other_data_has_no_records():
    noise = np.random.default_rng(1).integers(0, 256, 1 << 20, np.uint8)
    assert not any(
        records_in(data) for data in (noise.tobytes(), (noise & 63).tobytes(), b"\x39\x06" * 3000, b"")
    )


def test_the_simulator_refuses_what_no_tape_held():
    with pytest.raises(InputError, match="1972"):
        Tape(start=datetime(2020, 1, 1, tzinfo=UTC))
    with pytest.raises(InputError, match="words-le"):
        TAPE.image("cs16")


@pytest.mark.usefixtures("in_empty_folder")
def test_from_a_file_of_any_name_to_files():
    Path("DR4711.cs16").write_bytes(image("framed-parity"))
    said = tirosdr("decode DR4711.cs16 -o out")
    assert "NIMBUS-SCR from NIMBUS-5, 1972-12-31 23:00:00 UTC" in said
    assert "442 major frames, 0 missing, 2 days, 2 orbits, 62 of 62 records verified" in said
    assert report("out")["links"][0]["end"] == "1973-01-01T00:57:36.000Z"
    with xarray.open_dataset("out/scr.nc") as dataset:
        assert dataset.time.values[0] == np.datetime64("1972-12-31T23:00")
        assert np.abs(dataset.latitude - TAPE.track[0]).max() <= 1 / 16
        assert dataset.housekeeping.sel(function="digitizer_zero_offset")[0] == 20
        for name, truth in TAPE.radiances.items():
            values = dataset[f"ch{name}"]
            assert values.dims == (("frame",) if name in scr.AVERAGED else ("frame", "sample"))
            np.testing.assert_allclose(values, truth.reshape(values.shape), rtol=0.006)
    rows = [*csv.DictReader(Path("out/tables/scr.csv").read_text().splitlines())]
    assert (len(rows), rows[124]["calibration_sequence"], rows[124]["chB1"]) == (442, "1", "")
    assert len(Image.open("out/pictures/scr_track.png").getcolors(1 << 20)) > 300
    tirosdr("decode DR4711.cs16 -o out --overwrite --frames-only")
    assert [path.name for path in Path("out").rglob("*.*")] == ["report.json"]
