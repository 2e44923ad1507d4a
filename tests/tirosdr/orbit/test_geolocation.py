from dataclasses import replace
from datetime import UTC

import numpy as np
import pytest
from pyorbital import astronomy, geoloc, geoloc_instrument_definitions as definitions

from tests.support.earth import LINES, apart_km, geolocation, over
from tirosdr.instruments.hirs import layout as hirs
from tirosdr.instruments.msu import layout as msu
from tirosdr.instruments.ssu import layout as ssu
from tirosdr.model import scan_of
from tirosdr.orbit import basemap
from tirosdr.orbit.geolocation import Geolocation
from tirosdr.orbit.globe import Region, point_under
from tirosdr.orbit.offsets import Offsets
from tirosdr.orbit.reading import read_file

INSTRUMENTS = ("avhrr", "apt", "hirs", "tovpix", "msu", "ssu", "amsua", "mhs", "msumr")
AROUND_THE_ORBIT = {0: True, 12: True, 23: True, 27: False, 40: False, 62: False, 79: True, 90: True}
"""Minutes from the node, and whether that is northbound."""


def by_pyorbital(swath, angles_rad, seconds, **options):
    """Each pixel is its own scan to it, so that it has its own time."""
    geometry = geoloc.ScanGeometry([angles_rad, 0 * angles_rad], seconds)
    times = geometry.times(swath.start.replace(tzinfo=None))
    options = {"nadir_convention": "geocentric", "rotation_order": "legacy"} | options
    longitude, latitude, _ = geoloc.get_lonlatalt(
        geoloc.compute_pixels(LINES, geometry, times, **options), times
    )
    return latitude, longitude


def whole_line(swath, line=0):
    return swath.locate(line, np.arange(swath.pixels))


@pytest.mark.parametrize(("minutes", "northbound"), AROUND_THE_ORBIT.items())
def test_the_avhrr_agrees_with_pyorbital(minutes, northbound):
    swath, pixels = geolocation(minutes), np.arange(2048)
    angles_rad = definitions.avhrr(1, pixels).fovs[0, 0]
    theirs = by_pyorbital(swath, angles_rad, 50 + 0.00866 + pixels * 25e-6)
    assert apart_km(whole_line(swath, 300), theirs).max() < 0.1
    assert swath.northbound == northbound


@pytest.mark.parametrize("minutes", [12, 62])
@pytest.mark.parametrize(("name", "definition"), [("hirs", "hirs4"), ("amsua", "amsua"), ("mhs", "mhs")])
def test_the_sounders_agree_with_pyorbital(minutes, name, definition):
    swath = geolocation(minutes, name, 4)
    # It has every instrument scan from the right, but the sounders scan from the left.
    angles_rad = -getattr(definitions, definition)(1).fovs[0, 0]
    if name == "amsua":  # It rounds 14.5 steps of 3⅓° to 48.3°.
        angles_rad *= 48.333 / 48.3
    assert apart_km(whole_line(swath), by_pyorbital(swath, angles_rad, swath.scan.delays_s)).max() < 0.1


def test_the_scans_are_those_that_the_decoders_assume():
    for name, layout in {"hirs": hirs, "tovpix": hirs, "msu": msu, "ssu": ssu}.items():
        assert np.degrees(scan_of(name).angles_rad) == pytest.approx(layout.ANGLES_DEG)
        assert scan_of(name).delays_s == pytest.approx(layout.DWELL_CENTRES_S)


def test_the_zones_of_apt_end_at_the_angles_in_ness_95():
    angles_deg = np.degrees(scan_of("apt").angles_rad)
    edges_deg = [angles_deg[word - 1 : word + 1].mean() for word in (121, 183, 266, 376)]
    assert edges_deg == pytest.approx([48.8, 43.8, 34.8, 17.0], abs=0.07)
    assert (len(angles_deg), angles_deg[0], angles_deg[454]) == pytest.approx((909, 55.37, 0))


def test_lrpt_has_the_middle_of_the_msu_mr_s_scan():
    assert scan_of("msumr", 1568).angles_rad == pytest.approx(scan_of("msumr").angles_rad[2:-2])


def test_offsets_are_pyorbital_s_with_the_opposite_signs():
    swath = geolocation(12, offsets=Offsets(2.5, 0.5, -0.7, 1.5))
    angles_rad, seconds = swath.scan.angles_rad, swath.scan.delays_s + 2.5
    theirs = by_pyorbital(swath, angles_rad, seconds, rpy=np.radians([-0.5, 0.7, -1.5]))
    assert apart_km(whole_line(swath), theirs).max() < 0.1


@pytest.mark.parametrize("minutes", [0, 15, 55])
def test_metop_looks_straight_down_and_scans_square_to_its_track(minutes):
    swath = geolocation(minutes, satellite="metop-b")
    below = by_pyorbital(swath, np.zeros(1), np.array([0.03425]), nadir_convention="geodetic")
    assert apart_km(swath.locate(0, 1023.5), below) < 0.05
    along, across = np.diff(point_under(swath.vertical([[0, 6], [3, 3]], [[1023.5] * 2, [1020, 1027]])))[
        ..., 0
    ].T
    assert abs(np.degrees(along @ across / np.linalg.norm(along) / np.linalg.norm(across))) < 0.05


@pytest.mark.filterwarnings("ignore:Unexpected number of scanlines")
def test_noaa_s_own_locations_differ_by_a_shift_along_the_track(samples):
    from pygac.gac_pod import GACPODReader

    reader = GACPODReader()
    reader.read(str(next(samples.glob("orbits/NSS.GHRR.TN.*"))))
    theirs = [reader.scans["earth_location"][name] / 128 for name in ("lats", "lons")]
    times = reader.get_times()
    (orbit,) = read_file(samples / "orbits/tiros-n-1980.tle").orbits
    swath = Geolocation.of(orbit, "tiros-n", "avhrr", times[0].item().replace(tzinfo=UTC), 48)
    # GAC keeps every third line. Its 5th, 13th, ... pixels are located, which begin at these samples.
    lines, pixels = 3 * np.arange(16)[:, np.newaxis], 20 + 40 * np.arange(51)
    as_received = apart_km(swath.locate(lines, pixels), theirs)
    shifted = apart_km(replace(swath, offsets=Offsets(-1.64)).locate(lines, pixels), theirs)
    assert 9 < as_received.min() < as_received.max() < 13
    assert shifted.mean() < 1 and shifted.max() < 3.5


@pytest.mark.parametrize("instrument", INSTRUMENTS)
@pytest.mark.parametrize("minutes", [20, 70])
def test_find_undoes_locate_over_both_poles(instrument, minutes):
    swath = geolocation(minutes, instrument, None, offsets=Offsets(3, 1, -1, 2))
    lines, pixels = np.random.default_rng(0).uniform(-0.5, [[swath.lines], [swath.pixels - 0.5]], (2, 500))
    assert np.abs(np.subtract(swath.find(*swath.locate(lines, pixels)), [lines, pixels])).max() < 0.002
    assert swath.covers(*swath.find(90 if minutes == 20 else -90, 0)) or instrument in ("ssu", "msu")


def test_what_is_out_of_sight_is_not_found():
    swath = geolocation(12)
    latitude, longitude = swath.locate(300, 1000)
    assert np.isnan(swath.find([-latitude, latitude, np.nan], [longitude + 180, longitude + 70, 0])).all()


@pytest.mark.parametrize("place", [(88, 30), (-20, 180)])
def test_the_quick_grid_is_within_metres(place):
    swath, rows = over(*place), slice(130, 400, 7)
    lines, pixels = np.arange(600)[rows, np.newaxis], np.arange(2048)
    grid = swath.grid(rows)
    assert np.ptp(grid[1]) > 359
    assert apart_km(grid, swath.locate(lines, pixels)).max() < 0.02
    assert np.abs(swath.solar_zenith_grid_deg(rows) - swath.solar_zenith_deg(lines, pixels)).max() < 0.01


@pytest.mark.parametrize("minutes", [5, 45, 75])
def test_the_sun_agrees_with_pyorbital(minutes):
    swath = geolocation(minutes)
    theirs = astronomy.sun_zenith_angle(swath.start.replace(tzinfo=None), *whole_line(swath)[::-1])
    assert np.abs(swath.solar_zenith_deg(0, np.arange(2048)) - theirs).max() < 0.03


def test_the_atlas_knows_land_from_water():
    dry = {
        "Paris": (48.86, 2.35),
        "South Pole": (-90, 0),
        "Wrangel": (71.2, 180),
        "Isle Royale": (48.0, -88.85),
    }
    wet = {"Lake Victoria": (-1, 33), "North Pole": (90, 0), "Dover Strait": (51, 1.45), "Pacific": (0, -180)}
    assert basemap.is_land(*np.array([*dry.values()], float).T).all()
    assert not basemap.is_land(*np.array([*wet.values()], float).T).any()
    sand, sea = basemap.blue_marble(np.array([23.0, 0]), np.array([10.0, 180])).astype(int)
    assert sand[0] > 150 > sand[2] and sea[2] > 2 * sea[0]


@pytest.mark.parametrize("region", [Region(-80, 0, 25), Region(67, 180, 8), Region(0, 33, 10)])
def test_coasts_have_land_on_their_right_and_no_cuts(region):
    latitude, longitude = basemap.coasts(region, 500)
    north, east = np.diff(latitude), np.diff(longitude)
    drawn = np.isfinite(north)
    assert max(np.abs(north[drawn]).max(), np.abs(east[drawn]).max()) < 0.251
    middle = latitude[1:] - north / 2, longitude[1:] - east / 2
    right = 0.01 * np.array([-east, north]) / np.maximum(np.hypot(north, east), 1e-9)
    assert (
        basemap.is_land(*(middle + right))[drawn].mean()
        > 0.9
        > 0.2
        > basemap.is_land(*(middle - right))[drawn].mean()
    )
    assert latitude[:-1][drawn].min() > -86


def test_a_straight_border_is_there_though_both_its_ends_are_far_away():
    region = Region(49, -107, 0.5)
    assert region.holds(*basemap.borders(region)).sum() >= 4
