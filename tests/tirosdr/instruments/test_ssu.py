"""The SSU, of which no off-air data is at hand."""

import numpy as np
import pytest
from numpy.polynomial.polynomial import polyval

from tests.support.tip_passes import damaged, errors_k, from_beacon, sent, with_parity, worst_k
from tirosdr.calibration.readings import Readings
from tirosdr.instruments.ssu import layout as ssu
from tirosdr.instruments.ssu.calibration import ramps
from tirosdr.missions.noaa.tip import layout as tip
from tirosdr.model import Catalogue, Quality

FLOWN = ["tiros-n", "noaa-9"]


def swath_of(frames, name="noaa-9"):
    return from_beacon(frames, name).swaths["ssu"]


def test_the_ramp_is_the_least_squares_slope_of_the_sound_samples():
    samples = np.array([310, 520, 790, 1010, 1290, 3000, 1805, 2000.0])
    for valid in (samples > 0, samples < 3000):
        slope = np.polyfit(ssu.SAMPLE_TIMES_S[valid], samples[valid], 1)[0]
        assert ramps(Readings(samples[None], valid[None])).counts == pytest.approx(slope)


@pytest.mark.parametrize("name", FLOWN)
def test_the_scene_comes_back(name):
    decoded = from_beacon(sent(name, range(960)), name)
    swath = decoded.swaths["ssu"]
    assert swath.quality.tolist() == [[Quality.NOT_EARTH] * 8, [0] * 8, [0] * 8]
    assert worst_k(swath) < 0.2
    assert np.array_equal(decoded.tables["ssu_words"]["word_29"][3::4].reshape(3, 8), swath.counts["2"])


def test_part_of_a_cycle_is_used_and_flagged():
    swath = swath_of(sent("noaa-9", np.r_[120:200, 320:640]))
    assert (swath.quality[1] == Quality.PARTIAL_CALIBRATION).all()
    assert worst_k(swath, 12) < 0.3


def test_damaged_samples_are_left_out():
    frames = sent("noaa-9", range(2900))
    frames[:, tip.TIROS_N.ssu] = damaged(frames[:, tip.TIROS_N.ssu], 0.003)
    assert np.nanpercentile(np.abs(errors_k(swath_of(frames))), 95) < 0.2


def test_the_thermistors_stand_in_for_a_failed_thermometer():
    frames = sent("noaa-9", range(640))
    frames[6::10, 76:78] = 0
    decoded = from_beacon(with_parity(frames), "noaa-9")
    assert not decoded.tables["ssu_words"]["word_21"].any()
    assert worst_k(decoded.swaths["ssu"]) < 0.2


def test_a_silent_ssu_is_reported_but_a_dummy_is_not():
    frames = sent("noaa-9", range(640))
    frames[:, tip.TIROS_N.ssu] = 0
    assert swath_of(with_parity(frames)).details["status"] == "dead"
    decoded = from_beacon(frames, "noaa-10")
    assert ("ssu" in decoded.swaths, decoded.warnings) == (False, [])


@pytest.mark.parametrize("name", FLOWN)
def test_coefficients_are_plausible(name):
    table = Catalogue().coefficients("ssu", name)
    assert polyval([0, 4095], table.numbers("thermometer")) == pytest.approx([284.7, 304.1], abs=0.5)
    for terms in table.numbers("thermistors", (2, 4)):
        assert polyval([0.5, 0.75], terms) == pytest.approx([308.5, 288.4], abs=0.1)
    assert table.numbers("wavenumbers_per_cm") == pytest.approx(669, abs=1)
