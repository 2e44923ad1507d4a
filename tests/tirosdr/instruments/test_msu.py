"""The MSU, of which no off-air data is at hand."""

import numpy as np
import pytest
from numpy.polynomial.polynomial import polyval

from tests.support.tip_passes import damaged, errors_k, from_beacon, sent, with_parity, worst_k
from tirosdr.calibration.planck import NarrowBand
from tirosdr.instruments.msu import layout as msu
from tirosdr.missions.noaa.tip import layout as tip
from tirosdr.model import Catalogue, Quality

TABLES = Catalogue().section("msu")
PASS = range(16, 16 + 14 * 256)


def swath_of(frames, name="noaa-9"):
    return from_beacon(frames, name).swaths["msu"]


@pytest.mark.parametrize("name", TABLES.content)
def test_the_scene_comes_back_from_three_scans_that_are_flagged_as_few(name):
    swath = swath_of(sent(name, range(16, 16 + 3 * 256)), name)
    assert (swath.quality == Quality.PARTIAL_CALIBRATION).all()
    assert list(swath.time_s) == pytest.approx([-1.6, 24, 49.6])
    assert worst_k(swath, 1.6) < 0.3


def test_a_long_pass_is_fully_calibrated_and_its_words_are_kept():
    decoded = from_beacon(sent("noaa-9", PASS), "noaa-9")
    swath, table = decoded.swaths["msu"], decoded.tables["msu_words"]
    assert (swath.quality.shape, swath.quality.any()) == ((14, 11), False)
    assert np.abs(errors_k(swath, 1.6).mean(axis=(0, 1))).max() < 0.03
    assert np.array_equal(table["word_4"].reshape(14, 14)[:, :11] & msu.DATA, swath.counts["1"])


def test_lost_frames_move_no_word_to_another_footprint():
    numbers = np.array(PASS)[np.random.default_rng(1).random(len(PASS)) > 0.1]
    swath = swath_of(sent("noaa-9", numbers))
    assert 0.6 < np.mean(swath.quality & Quality.MISSING == 0) < 0.9
    assert np.nanmax(np.abs(errors_k(swath, numbers[0] / 10))) < 0.3


@pytest.mark.parametrize("pass_parity", [False, True])
def test_bit_errors_make_no_stripes_and_lose_no_group(pass_parity):
    frames = sent("noaa-9", PASS)
    frames[:, tip.TIROS_N.msu] = damaged(frames[:, tip.TIROS_N.msu], 0.01)
    swath = swath_of(with_parity(frames) if pass_parity else frames)
    assert np.mean(swath.quality & Quality.MISSING) < 0.02
    assert np.abs(np.nanmedian(errors_k(swath, 1.6), axis=1)).max() < 0.15


def test_groups_are_found_at_the_other_step_time_that_the_memorandum_gives():
    frames = sent("noaa-9", range(19, 19 + 3 * 256))
    expected = swath_of(frames).counts["2"]
    words = np.ascontiguousarray(frames[:, tip.TIROS_N.msu]).view(">u2").reshape(3, 512)
    moved = np.zeros_like(words)
    places = np.add.outer(np.rint(np.arange(14) * 1.893 * 20).astype(int), np.arange(8)).ravel()
    moved[:, places] = words[words > 0].reshape(3, 112)
    frames[:, tip.TIROS_N.msu] = moved.view(np.uint8).reshape(-1, 4)
    assert np.array_equal(swath_of(with_parity(frames)).counts["2"], expected)


@pytest.mark.parametrize("stuck_at", [0, 0x55, 0xFF])
def test_a_silent_msu_is_reported(stuck_at):
    frames = sent("noaa-9", range(600))
    frames[:, tip.TIROS_N.msu] = stuck_at
    decoded = from_beacon(with_parity(frames), "noaa-9")
    assert (decoded.swaths["msu"].details["status"], decoded.swaths["msu"].counts) == ("dead", {})
    assert [warning[:9] for warning in decoded.warnings] == ["MSU: dead"]
    assert "tovpix" not in decoded.swaths


@pytest.mark.parametrize("name", TABLES.content)
def test_coefficients_are_plausible(name):
    table = TABLES.table(name)
    counts = np.array([500, 2000, 3500])
    assert np.abs(polyval(counts, table.numbers("linearity", (4, 3)).T) - counts).max() < 70
    # Platinum follows one curve, whatever the thermometer's resistance at 0 °C.
    e0, e1, e2 = table.numbers("thermometers", (4, 3)).T
    assert e2 / e1**2 == pytest.approx(1.76e-4, rel=0.035)
    assert e0 + 580 * e1 + 580**2 * e2 == pytest.approx(289, abs=3.5)
    wavenumbers = table.numbers("wavenumbers_per_cm")
    assert wavenumbers * 29.9792458 == pytest.approx(msu.FREQUENCIES_GHZ, abs=0.02)
    for wavenumber, radiance in zip(wavenumbers, table.numbers("space_radiance"), strict=True):
        assert 2.7 < NarrowBand(wavenumber).temperature_k(radiance) < 5
