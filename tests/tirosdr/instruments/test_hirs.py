"""HIRS, off the air and from the simulator."""

import numpy as np
import pytest

import tirosdr
from tests.support.tip_passes import damaged, errors_k, from_beacon, sent, with_parity, worst_k
from tirosdr.calibration.planck import NarrowBand
from tirosdr.calibration.readings import Readings
from tirosdr.instruments.hirs import calibration, layout as hirs
from tirosdr.instruments.tovs import simulator as tovs, simulator as tovs_scene
from tirosdr.missions.noaa.tip import layout as tip
from tirosdr.model import Catalogue, Quality

TABLES = Catalogue().section("hirs")
OLD = ["tiros-n", "noaa-9", "noaa-10"]


def swath_of(name, numbers, **options):
    return from_beacon(sent(name, numbers), name, **options).swaths["hirs"]


def test_the_worked_example():
    table = TABLES.table("noaa-18")
    counts = np.array([-2808, -2781, -2776, -2794, -2804.0]).reshape(1, 5, 1)
    target_k = calibration.target_temperature_k(Readings(counts, counts < 0), table)
    band = calibration.bands(table)[7]
    line = calibration.infrared_line(np.array([[1097.0]]), np.array([[-663.0]]), target_k, [band])
    radiance = line.radiance(np.array([[[-686]]])).item()
    assert (target_k.item(), radiance) == pytest.approx((283.643, 92.432), abs=1e-3)
    assert band.temperature_k(radiance) == pytest.approx(284.44, abs=0.005)


@pytest.fixture(scope="module")
def noaa_18(samples):
    return tirosdr.decode(samples / "dsb/noaa18-minor-frames.txt").links["dsb"]


def test_off_air_footprints_with_the_examples_count_have_its_temperature(noaa_18):
    swath = noaa_18.swaths["hirs"]
    alike = (swath.counts["8"] == 4096 - 686) & (swath.quality == 0)
    assert alike.any()
    # The example's thermometers were read earlier, and the target warms by 0.16 K in the pass.
    assert swath.channels["8"].values()[alike] == pytest.approx(284.44, abs=0.15)
    assert swath.details["warm_target_k"] == pytest.approx(283.643, abs=0.1)


def test_off_air_fixed_words_and_line_counts(noaa_18):
    table, details = noaa_18.tables["hirs_housekeeping"], noaa_18.swaths["hirs"].details
    status = (table["element"] == 63) & (table["sound"] == 1)
    fixed = np.column_stack([table[f"word_{n}"][status] for n in range(4, 21)])
    assert len(fixed) >= 65
    assert (fixed == hirs.FIXED_WORDS).all()
    assert len(set((table["word_1"][status] - table["line"][status]) % 40)) == 1
    assert details["fixed_words_right"] > 0.98 * details["fixed_words_checked"] > 1100


def test_off_air_picture_is_weather(noaa_18):
    swath = noaa_18.swaths["hirs"]
    window, stratosphere, tropopause = (
        np.where(np.isin(swath.quality, (0, 4)), swath.channels[name].values(), np.nan)
        for name in ("8", "1", "3")
    )
    assert np.isfinite(window).sum() > 3500
    coldest_k, warmest_k = np.nanpercentile(window, [1, 99])
    assert 200 < coldest_k < 250 < 280 < warmest_k < 305
    assert 215 < np.nanmedian(tropopause) < np.nanmedian(stratosphere) < 240
    # Neighbours are alike, along the scan and from line to line.
    for axis in (0, 1):
        assert np.nanmedian(np.abs(np.diff(window, axis=axis))) < 0.4 * np.nanstd(window)
    assert (swath.title, noaa_18.warnings[1:]) == ("HIRS/4", [])


def test_the_dead_hirs_of_noaa_15_gives_no_picture(samples):
    decoded = from_beacon(np.fromfile(samples / "dsb/noaa15-iq-50k.expected.tip", np.uint8).reshape(-1, 104))
    swath = decoded.swaths["hirs"]
    assert (swath.details["status"], swath.channels, decoded.images) == ("dead", {}, {})
    assert [warning[:12] for warning in decoded.warnings] == ["HIRS/3: dead"]
    assert swath.details["fixed_words_right"] == 17


@pytest.mark.parametrize("name", [*OLD, "noaa-15", "noaa-18", "noaa-19"])
def test_the_scene_comes_back(name):
    swath = swath_of(name, range(1, 641))
    views = 3 if name in OLD else 2
    assert (swath.quality[:views] == Quality.NOT_EARTH).all()
    assert not swath.quality[views:].any()
    errors = errors_k(swath, 0.1)
    assert np.isnan(errors[:views]).all()
    assert np.abs(errors[views:].mean(axis=(0, 1))).max() < 0.03
    assert np.abs(errors[views:]).max() < 0.3
    assert swath.details["warm_target_k"] == pytest.approx(tovs.TARGET_K, abs=0.01)
    assert swath.counts["1"][0, 8:].mean() == pytest.approx(4096 + tovs.HIRS_SPACE_COUNTS[0], abs=0.5)
    assert ("20" in swath.channels) == (name in OLD[1:])


@pytest.mark.parametrize("first", [0, 200])
def test_albedo_needs_no_calibration_view(first):
    swath = swath_of("noaa-10", range(first + 1, 641))
    true = tovs_scene.hirs_albedo_percent(
        (first + 1) / 10 + swath.time_s[:, None] + hirs.DWELL_CENTRES_S, hirs.ANGLES_DEG
    )
    assert np.nanmax(np.abs(swath.channels["20"].values() - true)) < 0.1


def test_lost_frames_are_gaps_in_their_own_places():
    swath = swath_of("noaa-19", np.r_[1:300, 470:700])
    missing = np.flatnonzero(swath.quality & Quality.MISSING)
    assert (missing[0], missing[12 + 56 * 2 + 21]) == (4 * 56 + 43, 7 * 56 + 20)
    assert np.array_equal(swath.counts["8"] == 0, swath.quality & Quality.MISSING != 0)
    assert np.diff(swath.time_s) == pytest.approx(6.4)
    assert worst_k(swath, 0.1) < 0.3


@pytest.mark.parametrize(
    ("numbers", "partial_lines"),
    [
        (np.r_[2305:2817], [0, 1, 2, 3]),  # The first lines' own calibration came before the pass.
        (np.r_[50:74, 129:257], [2, 3]),  # A few samples of each view.
        (np.r_[65:193, 2497:2625], [1, 38]),  # The target of one cycle, and space of the next.
    ],
)
def test_part_of_a_cycle_is_used_and_flagged(numbers, partial_lines):
    frames = sent("noaa-19", numbers)
    swath = from_beacon(frames, "noaa-19").swaths["hirs"]
    assert list(np.flatnonzero((swath.quality & Quality.PARTIAL_CALIBRATION).any(axis=1))) == partial_lines
    assert worst_k(swath, numbers[0] / 10) < 0.3


def test_a_pass_without_calibration_views_gives_counts_and_says_so():
    decoded = from_beacon(sent("noaa-19", range(193, 641)))
    swath = decoded.swaths["hirs"]
    assert (len(swath.counts), swath.channels, swath.details["status"]) == (20, {}, "no calibration views")
    assert (swath.quality == Quality.UNCALIBRATED).all()
    assert len(decoded.warnings) == 1


def test_errors_that_pass_parity_in_calibration_words_make_no_stripes():
    frames = sent("noaa-19", range(2900))
    clean = from_beacon(frames).swaths["hirs"]
    line, element = np.divmod(np.arange(len(frames)) - 1, 64)
    hit = np.ix_((line % 40 < 2) | (element >= 56), tip.KLM.hirs[4:-1])
    frames[hit] = damaged(frames[hit], 0.01)
    swath = from_beacon(with_parity(frames)).swaths["hirs"]
    assert np.nanmax(np.abs(errors_k(swath) - errors_k(clean))) < 0.03


def test_a_weak_signal_is_flagged_where_it_is_wrong():
    swath = from_beacon(damaged(sent("noaa-19", range(2900)), 1e-3)).swaths["hirs"]
    wrong = ~(np.abs(errors_k(swath)) < 0.3).all(axis=2)
    assert wrong[swath.quality == Quality.BIT_ERRORS].mean() > 0.1
    assert wrong[swath.quality == 0].mean() < 0.03
    damaged_k = swath.channels["8"].values()[swath.quality == Quality.BIT_ERRORS]
    assert np.isfinite(damaged_k).mean() > 0.95
    assert 200 < np.nanmin(damaged_k) < np.nanmax(damaged_k) < 300


def test_the_mirror_says_what_a_line_views_when_calibration_is_switched_off():
    frames = sent("noaa-19", range(2900))
    frames[2561:2689, tip.KLM.hirs] = frames[129:257, tip.KLM.hirs]
    swath = from_beacon(with_parity(frames)).swaths["hirs"]
    assert (swath.quality[41:43] == Quality.PARTIAL_CALIBRATION).all()
    assert np.array_equal(
        swath.channels["8"].values()[41:43].round(), swath.channels["8"].values()[3:5].round()
    )


def test_one_dead_channel_costs_only_itself():
    frames = sent("noaa-19", range(400))
    frames[:, 23] &= 0xC0
    frames[:, 26] &= 0x01
    swath = from_beacon(with_parity(frames)).swaths["hirs"]
    assert (swath.details["dead_channels"], len(swath.channels)) == (["1"], 18)


def test_a_user_can_supply_or_overrule_coefficients():
    decoded = from_beacon(sent("noaa-16", range(400)), "noaa-16")
    assert "noaa-16 has no coefficients" in decoded.warnings[-1]
    theirs = dict(TABLES.table("noaa-15").content, origin="mine")
    swath = swath_of("noaa-16", range(400), own={"hirs": {"noaa-16": theirs}})
    assert (swath.origin, worst_k(swath) < 0.3) == ("mine", True)
    swath = swath_of("noaa-19", range(400), own={"hirs": {"noaa-19": {"thermometers": [[290]]}}})
    assert swath.details["warm_target_k"] == 290


@pytest.mark.parametrize("mistake", [{"bands": [[1, 2]]}, {"method": "x"}, {"thermometers": [[290]] * 6}])
def test_a_mistake_in_the_coefficients_is_named(mistake):
    with pytest.raises(tirosdr.InputError, match=f"hirs.noaa-19.{next(iter(mistake))}"):
        swath_of("noaa-19", range(200), own={"hirs": {"noaa-19": mistake}})


@pytest.mark.parametrize("name", OLD)
def test_responses_have_unit_area_and_agree_with_the_band_corrections(name):
    table, kelvin = TABLES.table(name), np.array([200, 250, 300])
    for response, band in zip(calibration.bands(table), table.numbers("bands", (19, 3)), strict=True):
        assert response.weights.sum() * response.step_per_cm == pytest.approx(1, abs=2e-4)
        assert NarrowBand(*band).temperature_k(response.radiance(kelvin)) == pytest.approx(kelvin, abs=0.06)


@pytest.mark.parametrize("name", TABLES.content)
def test_thermometers_agree_with_each_other(name):
    terms = TABLES.table(name).numbers("thermometers", (None, None))
    kelvin = np.polynomial.polynomial.polyval([-3000, 0, 3000], terms.T)
    assert np.abs(kelvin[:, 1] - 301.8).max() < 0.6
    assert np.ptp(kelvin - kelvin[:, 1:2], axis=0).max() < 0.15
    assert np.abs(kelvin[:, 2] - kelvin[:, 0] - 41.7).max() < 0.3
