"""The frame layouts against the words printed in NESS 107 and the NOAA KLM User's Guide."""

import numpy as np
from hypothesis import given, strategies as st

from frames.bits import to_bits, to_words
from tirosdr.missions.noaa.apt import layout as apt
from tirosdr.missions.noaa.hrpt import layout as hrpt
from tirosdr.missions.noaa.tip import layout as tip


def test_hrpt_sync_words():
    words = to_words(to_bits(np.array([hrpt.FRAMING.sync]), 60), 10)
    assert list(words) == [0x284, 0x16F, 0x35C, 0x19D, 0x20F, 0x095]


def test_hrpt_pseudo_noise_fields():
    assert list(hrpt.AUXILIARY_SYNC_WORDS[[0, 1, 2, 3, -2, -1]]) == [0x3E2, 0x3F3, 0x1B5, 0x2BD, 0x1F0, 0x3CC]
    assert list(hrpt.SPARE_WORDS[[0, 1, 2, 3, -3, -2]]) == [0x28E, 0x38B, 0x02F, 0x2C7, 0x25A, 0x322]


def test_frame_periods():
    assert (6 * hrpt.FRAMING.period_s, tip.FRAMING.period_s, apt.LINE_PERIOD_S) == (1, 0.1, 0.5)


def test_apt_zones_cover_the_scan():
    assert list(np.sum(apt.ZONES, axis=0)) == [909, 2048]


@given(st.lists(st.integers(0, 1023), min_size=1, max_size=20))
def test_words_survive_being_bits(words):
    assert list(to_words(to_bits(np.array(words, np.uint16), 10), 10)) == words


@given(data=st.binary(min_size=104, max_size=104), bit=st.integers(16, 831))
def test_tip_parity_catches_any_one_bit_after_the_sync(data, bit):
    frame = np.frombuffer(data, np.uint8)[np.newaxis].copy()
    frame[0, -1] = frame[0, -1] & 0xC0 | to_words(tip.parity_bits(frame), 6)[0, 0]
    assert tip.parity_passes(frame).all()
    frame[0, bit // 8] ^= 0x80 >> bit % 8
    assert not tip.parity_passes(frame).all()
