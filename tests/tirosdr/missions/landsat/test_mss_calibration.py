"""The constants of appendix B against each other, and against the nominal wedges that it prints."""

from itertools import product

import numpy as np
import pytest

from tirosdr.missions.landsat.mss import layout as mss
from tirosdr.missions.landsat.mss.calibration import MssCoefficients, calibrate
from tirosdr.missions.landsat.mss.lines import MssGeometry
from tirosdr.model import Catalogue

SATELLITES = ("landsat-4", "landsat-5")
# Table B-4a, for Landsat 5: a row for each band, with six levels for each of its six detectors.
NOMINAL = {
    ("a", "high", "linear"): """
48 45 43 41 3 3 48 45 43 41 3 3 49 46 44 42 3 3 45 43 41 39 3 3 48 46 43 41 3 3 47 44 43 40 3 3
50 48 46 44 6 6 50 48 45 43 6 5 51 48 46 44 6 5 52 50 48 45 6 5 52 50 48 45 6 5 53 51 48 46 6 5
45 42 40 38 3 3 48 45 42 40 3 3 48 45 43 40 3 3 50 47 44 42 4 3 50 47 44 42 4 3 48 45 43 40 3 3
48 45 43 40 5 5 54 51 48 45 6 6 50 47 44 42 5 5 53 50 47 44 6 5 54 51 48 45 6 6 52 48 46 43 6 5
    """,
    ("a", "low", "linear"): """
51 48 46 43 3 3 51 48 46 43 3 3 52 49 47 45 3 3 48 46 44 41 3 3 51 49 47 44 3 3 50 48 45 43 3 3
52 50 47 45 3 2 52 49 47 45 3 2 53 50 48 46 3 2 53 51 48 46 3 2 54 51 49 46 3 2 54 51 49 46 3 2
45 42 40 38 3 3 48 45 42 40 3 3 48 45 43 40 3 3 50 47 44 42 4 3 50 47 44 42 4 3 48 45 43 40 3 3
48 45 43 40 5 5 54 51 48 45 6 6 50 47 44 42 5 5 53 50 47 44 6 5 54 51 48 45 6 6 52 48 46 43 6 5
    """,
    ("a", "high", "compressed"): """
53 51 50 48 8 7 53 51 50 48 8 7 54 52 51 49 8 7 51 50 49 47 8 7 53 52 50 48 8 7 53 51 50 48 8 7
55 53 52 50 13 12 54 53 51 50 13 12 55 53 52 50 13 12 56 54 53 51 13 12 56 54 53 51 14 12 57 55 53 52 14 12
51 49 48 46 8 7 53 51 49 48 8 7 53 51 50 48 8 7 54 53 50 49 9 8 54 53 51 49 9 8 53 51 50 48 8 7
48 45 43 40 5 5 54 51 48 45 6 6 50 47 44 42 5 5 53 50 47 44 6 5 54 51 48 45 6 6 52 48 46 43 6 5
    """,
    ("a", "low", "compressed"): """
55 54 52 50 7 7 55 53 52 50 7 7 56 54 53 51 7 7 53 52 50 49 7 7 55 54 52 51 7 7 54 53 51 50 7 7
56 54 53 51 7 6 56 54 52 51 7 6 56 55 53 52 7 6 57 55 53 52 7 6 57 55 54 52 7 6 57 56 54 52 7 6
51 49 48 46 8 7 53 51 49 48 8 7 53 51 50 48 8 7 54 53 50 49 9 8 54 53 51 49 9 8 53 51 50 48 8 7
48 45 43 40 5 5 54 51 48 45 6 6 50 47 44 42 5 5 53 50 47 44 6 5 54 51 48 45 6 6 52 48 46 43 6 5
    """,
    ("b", "high", "linear"): """
43 41 39 37 4 4 43 41 39 37 4 4 39 37 36 34 4 4 36 35 33 31 3 3 38 36 35 33 3 3 38 36 34 33 3 3
47 44 42 40 7 7 44 41 39 38 6 6 42 40 38 37 6 6 42 40 39 37 6 6 41 39 38 36 6 6 43 40 39 37 6 6
40 37 36 34 3 3 41 39 37 35 3 3 40 37 36 34 3 3 39 37 36 34 3 3 41 38 36 35 3 3 40 38 36 35 3 3
36 34 31 30 4 4 40 38 36 34 5 4 37 34 32 30 4 4 39 37 35 33 4 4 40 38 36 34 5 4 36 34 32 30 4 4
    """,
    ("b", "low", "linear"): """
45 43 41 39 3 2 43 41 39 37 3 3 42 41 39 37 2 2 38 37 36 34 2 2 42 39 37 36 2 2 42 39 38 36 2 2
48 46 44 42 3 2 45 44 41 39 2 2 44 42 40 38 2 2 44 42 40 38 2 2 43 41 39 38 2 2 44 42 40 38 2 2
40 37 36 34 3 3 41 39 37 35 3 3 40 37 36 34 3 3 39 37 36 34 3 3 41 38 36 35 3 3 40 38 36 35 3 3
36 34 31 30 4 4 40 38 36 34 5 4 37 34 32 30 4 4 39 37 35 33 4 4 40 38 36 34 5 4 36 34 32 30 4 4
    """,
    ("b", "high", "compressed"): """
50 48 47 46 9 9 50 48 47 46 9 9 47 46 45 43 9 9 45 44 43 42 8 8 47 45 44 43 8 8 47 45 44 43 8 8
52 51 49 48 14 14 50 49 47 47 14 14 49 48 47 46 14 14 49 48 47 46 14 14 49 47 46 45 14 14 50 48 47 46 14 14
48 46 45 43 5 5 48 47 46 44 7 7 48 46 45 44 7 7 47 46 45 43 7 7 48 47 45 44 7 7 48 47 45 44 7 7
36 34 31 30 4 4 40 38 36 34 5 4 37 34 32 30 4 4 39 37 35 33 4 4 40 38 36 34 5 4 36 34 32 30 4 4
    """,
    ("b", "low", "compressed"): """
51 50 49 47 7 6 50 48 47 46 6 6 49 48 47 46 6 6 47 46 45 43 6 6 48 47 47 45 6 6 49 47 47 45 6 6
53 52 51 49 7 6 51 50 49 47 6 6 50 49 48 47 6 6 50 49 48 47 6 6 50 49 47 46 6 6 51 49 48 47 2 2
48 46 45 43 5 5 48 47 46 44 7 7 48 46 45 44 7 7 47 46 45 43 7 7 48 47 45 44 7 7 48 47 45 44 7 7
36 34 31 30 4 4 40 38 36 34 5 4 37 34 32 30 4 4 39 37 35 33 4 4 40 38 36 34 5 4 36 34 32 30 4 4
    """,
}


def table(satellite, **own):
    return Catalogue({"mss": {satellite: own}}).coefficients("mss", satellite)


def wedge(lamp, gain, mode):
    levels = np.array(NOMINAL[lamp, gain, mode].split(), np.uint8).reshape(4, 6, 6, 1)
    samples = np.zeros((2, 4, 6, 7, 9), np.uint8)
    samples[..., :6, :] = levels
    if gain == "high":
        samples[0, :2, :, :4] = 63
    return samples


def nominal(lamp, gain, mode):
    return calibrate({0: wedge(lamp, gain, mode)}, MssCoefficients(table("landsat-5", lamp=lamp)))[0]


@pytest.mark.parametrize(("satellite", "lamp"), [*product(SATELLITES, "ab")])
def test_offsets_sum_to_one_and_gains_to_zero(satellite, lamp):
    coefficients = MssCoefficients(table(satellite, lamp=lamp))
    assert coefficients.offsets.sum(axis=-1) == pytest.approx(np.ones((2, 4, 6)), abs=2.5e-5)
    assert coefficients.gains.sum(axis=-1) == pytest.approx(np.zeros((2, 4, 6)), abs=2.5e-5)


@pytest.mark.parametrize(("satellite", "lamp"), [*product(SATELLITES, "ab")])
def test_coefficients_are_a_regression_on_a_fading_lamp(satellite, lamp):
    coefficients = MssCoefficients(table(satellite, lamp=lamp))
    lamps = coefficients.lamp_radiances()
    assert (lamps > 0).all() and (np.diff(lamps[..., :5]) < 0).all()
    for place in np.ndindex(2, 4, 6):
        low, high = coefficients.range[place[:2]][0]
        shares = (lamps[place] - low) / (high - low)
        offsets, gains = np.linalg.pinv(np.column_stack([np.ones(6), shares]))
        assert offsets == pytest.approx(coefficients.offsets[place], abs=3e-5)
        assert gains == pytest.approx(coefficients.gains[place], abs=3e-5)


@pytest.mark.parametrize(("lamp", "gain", "mode"), NOMINAL)
def test_the_nominal_wedge_shows_its_mode(lamp, gain, mode):
    found = nominal(lamp, gain, mode)
    assert found.mode == (mode == "compressed", (gain == "high",) * 2 + (False,) * 2, "wedge")
    # No light gives no signal, and the top level is about the radiance of section 4.1.3.
    top = np.array([248, 200, 176, 460 / 3]) / np.where(found.mode.high_gain, 3, 1)
    assert np.abs(np.median(found.radiances[..., 0], axis=1) / top).max() < 0.025
    assert np.median(found.radiances[..., 63], axis=1) == pytest.approx(top, rel=0.25)


@pytest.mark.parametrize(("lamp", "gain"), [*product("ab", ("low", "high"))])
def test_decompressing_the_nominal_wedge_gives_the_linear_one(lamp, gain):
    ratios = nominal(lamp, gain, "compressed").spans / nominal(lamp, gain, "linear").spans
    assert np.median(ratios, axis=1) == pytest.approx(np.ones(4), abs=0.025)


def test_one_detector_by_hand():
    """Table B-6a, detector 1, on the levels 55 54 52 50 7 7, which decompress to 102 99 93 87 6 6."""
    offset = -0.0496637 * 102 - 0.0241286 * 99 + 0.0046789 * 93 + 0.0317372 * 87 + (0.518271 + 0.5191056) * 6
    span = 0.3625953 * 102 + 0.3197954 * 99 + 0.2715108 * 93 + 0.226158 * 87 - (0.5893304 + 0.5907292) * 6
    in_band = 0.04 + (2.40 - 0.04) * (59 - offset) / span
    assert nominal("a", "low", "compressed").radiances[0, 0, 40] == pytest.approx(100 * in_band)


def test_a_change_of_mode_starts_a_new_calibration_and_one_odd_wedge_does_not():
    usual, other = wedge("a", "low", "compressed"), wedge("a", "high", "linear")
    wedges = dict(zip(range(0, 32, 2), [usual] * 4 + [other] + [usual] * 5 + [other] * 6, strict=True))
    first, second = calibrate(wedges, MssCoefficients(table("landsat-5")))
    assert (first.first_scan, first.mode.compressed) == (0, True)
    assert (second.first_scan, second.mode.compressed) == (20, False)
    assert first.spans == pytest.approx(nominal("a", "low", "compressed").spans, rel=0.01)


def test_an_unclear_wedge_is_assumed_compressed_unless_the_user_knows():
    unclear = wedge("a", "low", "linear")
    unclear[..., 4:6, :] = np.rint(1.5 * unclear[..., 4:6, :] - 0.01)
    assert calibrate({0: unclear}, MssCoefficients(table("landsat-5")))[0].mode[::2] == (True, "assumed")
    told = MssCoefficients(table("landsat-5", compressed=False))
    assert calibrate({0: unclear}, told)[0].mode[::2] == (False, "coefficients")


@pytest.mark.parametrize(
    ("satellite", "angle_rad", "line_s"), [("landsat-4", 0.2603, 0.0323), ("landsat-5", 0.2605, 0.0322)]
)
def test_the_mirror_of_table_b1(satellite, angle_rad, line_s):
    geometry = MssGeometry(table(satellite))
    angles = geometry.angles_rad()
    assert np.ptp(angles) + angles[-1] - angles[-2] == pytest.approx(angle_rad, abs=1e-4)
    assert geometry.pixels == pytest.approx(line_s * mss.ROW_RATE_HZ, abs=4)
    speeds = np.diff(angles) / np.diff(angles).mean() - 1
    assert speeds.min() > -0.05 and speeds.max() < 0.024  # Section 4.2.3.


@pytest.mark.parametrize("satellite", SATELLITES)
def test_decompression_rises_to_127_and_delays_follow_the_order_of_words(satellite):
    linear = MssCoefficients(table(satellite)).linear(compressed=True)[:3]
    assert (np.diff(linear) >= 0).all() and linear[:, [0, 32, 63]].tolist() == [[0, 42, 127]] * 3
    steps = np.diff(table(satellite).numbers("delays_pixels"))
    assert -steps == pytest.approx(np.diff(mss.COLUMNS[0]) / 25, abs=2e-4)


def test_the_rates_of_appendix_a():
    assert round(1 / mss.PERIOD_S, 6) == 13.62
    assert round(mss.PERIOD_S, 5) == 0.07342
    assert pytest.approx(79.67e-6, abs=5e-9) == 2 * mss.CODE_WORDS * mss.WORD_BITS / mss.BIT_RATE_HZ
    assert mss.levels(np.uint8(0b001010)) == 6
