"""HIRS and the MSU on one grid."""

import numpy as np
import pytest

from tests.support.tip_passes import from_beacon, from_hrpt, in_hrpt, sent
from tirosdr.instruments.hirs import layout as hirs
from tirosdr.instruments.msu import layout as msu
from tirosdr.instruments.tovs import simulator as tovs_scene
from tirosdr.model import Quality


def microwave_errors_k(swath):
    angles_deg = hirs.ANGLES_DEG.clip(*msu.ANGLES_DEG[[0, -1]])
    true_k = tovs_scene.msu_k(swath.time_s[:, np.newaxis] + hirs.DWELL_CENTRES_S, angles_deg)
    return np.dstack([swath.channels[str(n)].values() for n in range(21, 25)]) - true_k


@pytest.fixture(scope="module")
def swaths():
    return from_beacon(sent("noaa-9", range(2600)), "noaa-9").swaths


def test_it_has_both_instruments_on_the_hirs_grid(swaths):
    swath = swaths["tovpix"]
    assert (list(swath.channels), swath.counts) == ([str(n) for n in range(1, 25)], {})
    assert swath.channels["22"].description == "MSU 2, 53.74 GHz"
    assert np.array_equal(swath.channels["8"].values(), swaths["hirs"].channels["8"].values(), equal_nan=True)
    assert np.abs(microwave_errors_k(swath)[5:-5]).max() < 0.35


def test_it_is_level_beyond_the_outermost_view_and_before_the_first_scan(swaths):
    first_view = swaths["msu"].channels["1"].values()[1, 0]
    assert swaths["tovpix"].channels["21"].values()[:2, :2] == pytest.approx(first_view, abs=1e-3)


def test_one_lost_scan_is_bridged_and_a_long_gap_is_not():
    swath = from_beacon(sent("noaa-9", np.r_[0:530, 780:1300, 2300:2600]), "noaa-9").swaths["tovpix"]
    errors = microwave_errors_k(swath)
    assert np.abs(errors[9:13]).max() < 0.6
    assert (swath.quality[10:12] & Quality.INTERPOLATED).all()
    assert not (swath.quality[17] & Quality.INTERPOLATED).any()
    assert np.isnan(errors[28]).all()


def test_the_quality_channels_count_the_words_that_pass():
    words = in_hrpt(sent("noaa-9", range(600)))
    copies = words[:, 103:].reshape(-1, 3, 5, 104)
    copies[40, :, 0, [26, 27, 92]] ^= 8  # Frame 200 is line 3, pixel 7.
    copies[3, :, 4, 24] ^= 8  # Frame 19 has the first two MSU words.
    swath = from_hrpt(words, "noaa-9").swaths["tovpix"]
    infrared, microwave = (swath.extras[name][1][1:9] for name in ("hirs_quality", "msu_quality"))
    assert (np.argwhere(infrared != 36).tolist(), infrared[3, 7]) == ([[3, 7]], 33)
    assert np.argwhere(microwave != 5).tolist() == [[0, 0], [0, 1], [1, 0], [1, 1]]
    assert microwave[0, 0] == 4
