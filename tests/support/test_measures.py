import numpy as np
import pytest

from tests.support.measures import Score, ideal_ber, lines_in_sync, psnr_db, score
from tirosdr.missions.noaa.apt import layout as apt


def test_theory_matches_the_textbook():
    assert ideal_ber(np.array([0, 6, 9.6])) == pytest.approx([7.865e-2, 2.388e-3, 9.74e-6], rel=1e-3)
    assert Score(np.zeros(1), 0, 2388, 1_000_000).loss_db(7) == pytest.approx(1, abs=0.001)


def test_score_counts_wrong_bits_and_sets_false_frames_apart():
    random = np.random.default_rng(0)
    sent = random.integers(0, 256, (9, 104), np.uint8)
    received = np.stack([sent[5], sent[2] ^ (np.arange(104) < 3), random.integers(0, 256, 104, np.uint8)])
    result = score(received, sent, 8)
    assert (list(result.numbers), result.false_frames, result.wrong_bits, result.bits) == ([5, 2], 1, 3, 1664)


def test_psnr_forgives_gain_offset_and_shift_but_not_noise():
    random = np.random.default_rng(0)
    sent = random.integers(0, 256, (30, apt.LINE_WORDS))
    received = 3 * np.roll(sent[1:] + random.normal(0, 2.55, (29, apt.LINE_WORDS)), 2, axis=1) + 7
    assert psnr_db(received, sent) == pytest.approx(40, abs=0.1)


def test_a_line_is_in_sync_within_two_words():
    line = np.append(apt.SYNC_A, np.zeros(apt.LINE_WORDS - len(apt.SYNC_A)))
    lines = np.array([np.roll(line, shift) for shift in (-3, -2, 0, 2, 3)] + [0 * line])
    assert list(lines_in_sync(lines)) == [False, True, True, True, False, False]
