"""The error-correcting codes, against published check values and with errors put in."""

from itertools import islice

import numpy as np
import pytest
from hypothesis import given, strategies as st

from frames.ccsds import cadu, concatenated
from frames.ccsds.cadu_sync import CaduSync
from frames.fec import reed_solomon, viterbi
from tests.support.signals import run, words_of
from tirosdr.missions.meteor.lrpt import interleaver, packets as lrpt_packets
from tirosdr.missions.meteor.lrpt.simulator import interleaved
from tirosdr.missions.metop import layout as metop
from tirosdr.modulations.psk import modulator as ccsds

SPAN = 16_384


def unit(number, code=lrpt_packets.CODING):
    frame = np.random.default_rng(number).integers(0, 256, 892, np.uint8)
    frame[:2] = 0x40, 5
    return ccsds.cadu_of(frame, code)


def soft_bits(count, code=lrpt_packets.CODING, differential=False, ebn0_db=20):
    pieces = ccsds.coded_bits(lambda number: unit(number, code), code, differential)
    bits = np.concatenate([*islice(pieces, count // code.period_bits)])
    noise = (2 * code.rate * 10 ** (ebn0_db / 10)) ** -0.5
    return 2.0 * bits - 1 + np.random.default_rng(0).normal(0, noise, len(bits))


def numbers(frames, count, code=lrpt_packets.CODING):
    sent = [unit(number, code).tobytes() for number in range(count)]
    return [sent.index(frame.words.tobytes()) for frame in frames]


def test_the_randomiser_and_the_generator_are_the_standard_s():
    assert cadu.RANDOMISER[:16].tobytes().hex() == "ff480ec09a0d70bc8e2c93ada7b746ce"
    assert [*reed_solomon.GENERATOR[:17]] == [
        1,
        91,
        127,
        86,
        16,
        30,
        13,
        235,
        97,
        165,
        8,
        42,
        54,
        86,
        171,
        32,
        113,
    ]
    assert np.array_equal(reed_solomon.GENERATOR, reed_solomon.GENERATOR[::-1])
    assert reed_solomon._FROM_DUAL[1 << np.arange(8)].tobytes().hex() == "ccac79f0fd2e42c5"


@pytest.mark.parametrize(
    ("differential", "expected"), [(False, "035d49c24ff2686b"), (True, "03b10b02f33d2076")]
)
def test_the_coded_marker_is_the_published_one(differential, expected):
    bits = next(ccsds.coded_bits(unit, lrpt_packets.CODING, differential))
    assert np.packbits(bits[:64]).tobytes().hex() == expected


def test_check_bytes_equal_those_that_meteor_sent(samples):
    for received in np.fromfile(samples / "lrpt/n2.cadu", np.uint8).reshape(-1, cadu.BYTES)[::50]:
        assert np.array_equal(ccsds.cadu_of(received[cadu.FRAME], lrpt_packets.CODING), received)


@given(st.booleans(), st.lists(st.integers(0, 20), min_size=4, max_size=4), st.integers(0, 1000))
def test_reed_solomon_corrects_16_bytes_of_each_codeword_and_refuses_more(dual_basis, errors, seed):
    random = np.random.default_rng(seed)
    sent = reed_solomon.encode(random.integers(0, 256, 892, np.uint8), dual_basis)
    damaged = sent.copy()
    for codeword, count in enumerate(errors):
        damaged[codeword + 4 * random.choice(255, count, False)] ^= random.integers(1, 256, count, np.uint8)
    block, counts = reed_solomon.correct(damaged, dual_basis)
    assert [*counts] == [count if count <= 16 else reed_solomon.FAILED for count in errors]
    assert np.array_equal(block, np.where(np.tile(counts, 255) < 0, damaged, sent))


def test_viterbi_reaches_the_textbook_error_rate():
    random = np.random.default_rng(1)
    bits = random.integers(0, 2, 300_006, np.uint8)
    soft = 2.0 * viterbi.encode(bits) - 1 + random.normal(0, 10 ** (-2 / 20), (2, 300_000))
    decoded = viterbi.decode(concatenated.quantise(soft), np.zeros(300_000, np.uint8))
    assert 4e-3 < (decoded != bits[6:]).mean() < 7e-3  # At 2 dB it is about 6e-3.


@pytest.mark.parametrize("differential", [False, True])
def test_sound_codewords_help_the_others(differential, monkeypatch):
    soft = soft_bits(60, differential=differential, ebn0_db=1.3)
    helped = len(numbers(run(CaduSync(lrpt_packets.CODING), soft), 60))
    monkeypatch.setattr(viterbi, "_PENALTIES", 0 * viterbi._PENALTIES)
    assert helped >= len(run(CaduSync(lrpt_packets.CODING), soft)) + 10


@pytest.mark.parametrize(
    ("code", "differential"),
    [(lrpt_packets.CODING, False), (lrpt_packets.CODING, True), (metop.CODING, False)],
)
def test_arms_are_read_in_any_order_sign_and_pairing(code, differential):
    arms = soft_bits(3, code, differential, ebn0_db=5).reshape(-1, 2)
    for order in ([0, 1], [1, 0]):
        for signs in ([1, 1], [1, -1], [-1, 1], [-1, -1]):
            for lag in (-1, 0, 1):
                moved = np.pad(arms[:, order] * signs, ((9, 9), (0, 0)))
                moved[:, 1] = np.roll(moved[:, 1], lag)
                assert numbers(run(CaduSync(code), moved.ravel()), 3, code) == [0, 1, 2]


@pytest.mark.parametrize(
    "slip",
    [np.negative, lambda rest: rest[1:], lambda rest: rest[160:], lambda rest: np.append(rest[:7], rest)],
    ids=["half a turn", "one bit", "ten bytes", "a gain"],
)
def test_a_slip_costs_one_unit_and_gives_no_false_one(slip):
    soft, at = soft_bits(6, ebn0_db=4), 2 * SPAN + 8000
    assert numbers(run(CaduSync(lrpt_packets.CODING), np.append(soft[:at], slip(soft[at:]))), 6) == [
        0,
        1,
        3,
        4,
        5,
    ]


def test_a_unit_whose_marker_is_lost_is_kept():
    soft = soft_bits(4, ebn0_db=4)
    soft[2 * SPAN :][:64] = 0
    assert numbers(run(CaduSync(lrpt_packets.CODING), soft), 4) == [0, 1, 2, 3]


@given(st.lists(st.integers(0, 70_000), max_size=6))
def test_chunk_sizes_change_nothing(cuts):
    frames = run(CaduSync(metop.CODING), soft_bits(6, metop.CODING, ebn0_db=4)[5000:], cuts)
    assert numbers(frames, 6, metop.CODING) == [1, 2, 3, 4, 5]
    assert frames[0].offset_s == pytest.approx(metop.FRAMING.period_s - 5000 / (14e6 / 3), abs=1e-6)


@pytest.mark.parametrize(
    "pattern", [[0], [1], [1, -1], [1, 1, -1, -1], np.random.default_rng(0).normal(size=99_991)]
)
def test_what_is_not_a_signal_gives_nothing(pattern):
    soft = np.resize(pattern, 100_000).astype(np.float32)
    assert not run(CaduSync(lrpt_packets.CODING), soft)
    assert not len(run(interleaver.Deinterleaver(), soft))


def test_the_interleaver_rides_out_a_fade_and_a_slip():
    pieces = interleaved(ccsds.coded_bits(unit, lrpt_packets.CODING, True))
    soft = 2.0 * np.concatenate([*islice(pieces, 20)]) - 1
    soft[1_000_000:1_400_000] = 0
    soft = np.delete(soft, slice(1_200_000, 1_200_011)) + np.random.default_rng(0).normal(
        0, 0.6, len(soft) - 11
    )
    soft[::2] *= -1
    frames = run(CaduSync(lrpt_packets.CODING), run(interleaver.Deinterleaver(), soft, [12_345]))
    whole = np.array([unit(number) for number in range(158, 179)])
    assert whole.tobytes() in words_of(frames).tobytes()
