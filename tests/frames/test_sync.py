import numpy as np
import pytest
from hypothesis import given, strategies as st

from frames.bits import to_bits
from frames.sync import FrameSync
from tests.support.signals import noise, run
from tirosdr.missions.noaa.hrpt import layout as hrpt
from tirosdr.missions.noaa.tip import layout as tip

LENGTH = tip.FRAMING.frame_bits
LEAD = 300
FRAMES = np.random.default_rng(0).integers(0, 256, (30, 104), np.uint8)
FRAMES[:, :3] = 0xED, 0xE2, 0x08


def stream():
    soft = 2.0 * to_bits(FRAMES, 8).ravel() - 1
    return np.concatenate([noise(LEAD).real, soft, noise(LEAD, 1).real]).astype(np.float32)


def numbers(soft, cuts=()):
    """Which frames come out whole, with None for each damaged one. Their syncs may be damaged."""
    known = {frame[3:].tobytes(): number for number, frame in enumerate(FRAMES)}
    return [known.get(frame.words[3:].tobytes()) for frame in run(FrameSync(tip.FRAMING), soft, cuts)]


@given(cuts=st.lists(st.integers(0, 30 * LENGTH), max_size=10), scale=st.sampled_from([1, -1, 1e-6, -1e6]))
def test_every_frame_is_kept_from_the_first_in_either_polarity(cuts, scale):
    assert numbers(scale * stream(), cuts) == [*range(30)]


@pytest.mark.parametrize("slip_bits", [-400, -3, -1, 1, 2, 400])
def test_a_slip_costs_only_its_own_frame(slip_bits):
    soft, at = stream(), LEAD + 12 * LENGTH + 200
    soft = np.concatenate(
        [soft[:at], soft[at - slip_bits :]] if slip_bits < 0 else [soft[:at], np.ones(slip_bits), soft[at:]]
    )
    assert [n for n in numbers(soft.astype(np.float32)) if n is not None] == [*range(12), *range(13, 30)]


def test_a_change_of_polarity_costs_only_its_own_frame():
    soft = stream()
    soft[LEAD + 12 * LENGTH + 200 :] *= -1
    assert numbers(soft) == [*range(12), None, *range(13, 30)]


def test_the_flywheel_keeps_frames_with_ruined_syncs_and_does_not_mend_them():
    soft = stream()
    for number in (10, 11, 12):
        soft[LEAD + number * LENGTH :][:20:2] *= -1
    frames = run(FrameSync(tip.FRAMING), soft)
    assert numbers(soft) == [*range(30)]
    assert [n for n, frame in enumerate(frames) if not frame.in_sync] == [10, 11, 12]
    assert frames[10].words[0] == 0xED ^ 0xAA


@pytest.mark.parametrize("faded", [2, 14])
def test_a_fade_is_a_gap_and_the_next_frame_is_kept(faded):
    soft = stream()
    soft[LEAD + 8 * LENGTH :][: faded * LENGTH] = noise(faded * LENGTH, 2).real
    assert numbers(soft) == [*range(8), *range(8 + faded, 30)]


def test_a_sync_word_that_recurs_in_the_data_does_not_steal_the_lock():
    soft = stream()
    for number in range(10, 30):
        soft[LEAD + number * LENGTH + 400 :][:20] = soft[LEAD:][:20]
    offsets = [frame.offset_s * tip.FRAMING.bit_rate_hz for frame in run(FrameSync(tip.FRAMING), soft)]
    assert offsets == pytest.approx(LEAD + LENGTH * np.arange(30))


@pytest.mark.parametrize("framing", [tip.FRAMING, hrpt.FRAMING], ids=["tip", "hrpt"])
def test_noise_makes_no_frame(framing):
    assert run(FrameSync(framing), noise(2_000_000).view(np.float32)) == []
