"""CCSDS packets from frames, and the MSU-MR's decompression."""

import io

import numpy as np
import pytest
from hypothesis import given, strategies as st
from PIL import Image

from frames.bits import pack_ten_bits, unpack_ten_bits, whole_ten_bit_words
from frames.ccsds import vcdu
from frames.ccsds.packets import Packet, Reassembler
from tests.support.packet_passes import as_cadus
from tirosdr.missions.meteor.lrpt.jpeg import coefficients, decompress
from tirosdr.missions.meteor.lrpt.jpeg_tables import ZIGZAG, steps
from tirosdr.missions.meteor.msumr.simulator import compressed
from tirosdr.simulate.packets import VirtualChannel, packet

CHECK_VECTOR = bytes.fromhex(
    "08423DEC00411A76023E56770377700000FFF054EC42F19A7034FCA918C7351904 1E2A36"
    "C7434AB9CE053B0714B8C0C9A5181CD00F39CD2E71C934C2707346F2581C54C8C76F26BF"
)
SIZES = st.lists(
    st.one_of(st.integers(1, 40), st.integers(860, 890), st.integers(1, 4000)), min_size=3, max_size=25
)


def sent(sizes):
    random = np.random.default_rng(len(sizes))
    packets = [packet(n + 1, n, random.bytes(size)) for n, size in enumerate(sizes)]
    count = sum(map(len, packets)) // vcdu.ZONE_BYTES + 2
    channel = VirtualChannel(11, 9, count * vcdu.ZONE_BYTES, lambda _: [*packets])
    return packets, as_cadus([channel.frame(n) for n in range(count)])


def reassembled(frames):
    reassembler = Reassembler()
    packets = [each for n, frame in enumerate(frames) for each in reassembler.process(frame, n)]
    return packets + reassembler.flush(), reassembler.faults


@given(SIZES, st.sampled_from([1, 2**24 - 2, None]))
def test_packets_come_whole_however_the_counter_runs(sizes, first_counter):
    packets, frames = sent(sizes)
    for n, frame in enumerate(frames):
        frame[6:9] = list((0x25FF00 if first_counter is None else (first_counter + n) % 2**24).to_bytes(3))
    found, faults = reassembled(frames.repeat(2, axis=0))
    assert [each.data for each in found] == packets
    assert +faults == {"repeated": len(frames)}


@given(SIZES, st.sets(st.integers(0, 20)))
def test_what_lost_frames_leave_is_true(sizes, lost):
    packets, frames = sent(sizes)
    found, faults = reassembled([frame for n, frame in enumerate(frames) if n not in lost])
    ends = np.cumsum([0, *map(len, packets)])
    came = ~np.isin(np.arange(ends[-1]) // vcdu.ZONE_BYTES, [*lost])
    assert [each.count for each in found] == [n for n in range(len(packets)) if came[ends[n] :][:6].all()]
    for each in found:
        assert np.array_equal(each.present(), came[ends[each.count] : ends[each.count + 1]])
        assert each.data == (np.frombuffer(packets[each.count], np.uint8) * each.present()).tobytes()
    assert not +faults


def test_a_wrong_length_spoils_only_its_own_frame():
    packets, frames = sent([500] * 8)
    frames[0, vcdu.ZONE.start + 506 + 4] ^= 0x10
    found, faults = reassembled(frames)
    assert [each.data for each in found if not each.holes] == [packets[0], *packets[2:]]
    assert faults["malformed"] == 1


def test_noise_makes_no_error():
    frames = np.random.default_rng(0).integers(0, 256, (3000, 1024), np.uint8)
    frames[:, 12] &= 3
    found, faults = reassembled(frames)
    assert faults["malformed"] > 2000
    assert all(len(each.data) == int.from_bytes(each.data[4:6]) + 7 for each in found)


def test_ten_bit_words():
    data = np.frombuffer(bytes.fromhex("3ac1d5a419"), np.uint8)
    assert unpack_ten_bits(data).tolist() == [235, 29, 361, 25]
    assert np.array_equal(pack_ten_bits(unpack_ten_bits(data)), data)
    assert whole_ten_bit_words(np.array([1, 1, 0, 1, 1], bool)).tolist() == [True, False, False, True]


def test_the_check_vector():
    checked = Packet(bytearray(CHECK_VECTOR), 0)
    assert (checked.apid, checked.count) == (66, 15852)
    assert checked.time_s == pytest.approx(6774 * 86_400 + 37_639.799887, abs=1e-6)
    assert steps(84)[:8].tolist() == [5, 4, 3, 5, 8, 13, 16, 20]
    assert ZIGZAG[:12].tolist() == [0, 1, 8, 16, 9, 2, 3, 10, 17, 24, 32, 25]
    values, blocks, spare_bits = coefficients([CHECK_VECTOR[20:]])
    assert values[0, :, 0].tolist() == [49, 51, 54, 50, 46, 47, 49, 50, 51, 51, 52, 49, 49, 55]
    assert values[0, 0].tolist() == [49, -1, -2, 0, 0, -1, 0, 1, *[0] * 56]
    assert (blocks[0], spare_bits[0]) == (14, 6)
    pixels = decompress([CHECK_VECTOR[20:]], np.array([84])).pixels[0]
    assert pixels[0, :8].tolist() == [157, 157, 157, 157, 157, 157, 158, 158]
    assert pixels[7, :8].tolist() == [158, 159, 160, 161, 162, 161, 160, 159]


@pytest.mark.parametrize("room_bytes", [1200, 3000, 9000])
def test_libjpeg_gets_the_same_pixels(room_bytes):
    """Black and white noise, lone fine patterns and ramps use every kind of code."""
    random, across = np.random.default_rng(0), np.arange(112)
    fine = np.outer(*(np.cos(7 * np.pi * (n % 8 + 0.5) / 8) for n in (np.arange(8), across)))
    pixels = np.vstack(
        [255 * random.integers(0, 2, (16, 112)), 128 + 100 * fine, np.tile(2 * across, (8, 1))]
    )
    for strip, (quality, coded) in enumerate(compressed(pixels.astype(np.uint8), room_bytes)):
        file = io.BytesIO()
        Image.fromarray(pixels[8 * strip :][:8].astype(np.uint8)).save(
            file, "JPEG", qtables=[steps(quality).tolist()]
        )
        ours = decompress([coded], np.array([quality]))
        assert ours.blocks[0] == 14 and ours.spare_bits[0] < 16
        assert np.abs(ours.pixels[0] - np.array(Image.open(file), int)).max() <= 1


def test_a_packet_cut_anywhere_gives_its_first_blocks():
    coded = CHECK_VECTOR[20:]
    cut = decompress([coded[:n] for n in range(len(coded) + 1)], np.full(len(coded) + 1, 84))
    assert set(cut.blocks) == set(range(15))
    for pixels, blocks in zip(cut.pixels, cut.blocks, strict=True):
        assert np.array_equal(pixels[:, : 8 * blocks], cut.pixels[-1][:, : 8 * blocks])
