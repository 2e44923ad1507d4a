import io
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest
import rasterio
from rasterio import warp

from tests.support.earth import apart_km, geolocation, over
from tirosdr.products.composite import Composite
from tirosdr.products.maps import chart as charts
from tirosdr.products.maps.canvas import Canvas, Placement
from tirosdr.products.maps.chart import Chart
from tirosdr.products.maps.geotiff import write_geotiff
from tirosdr.products.plan import PROJECTIONS

PLACES = {"Europe": (48, 10), "date line": (-20, 180), "North Pole": (85, 100), "South Pole": (-85, -60)}


def composite(pixels, valid=None):
    valid = np.ones(pixels.shape[:2], bool) if valid is None else valid
    return Composite(
        "apt_test",
        "apt",
        "Test",
        np.atleast_3d(pixels).astype(np.uint8),
        valid,
        None,
        slice(0, len(valid)),
        False,
    )


def painted(chart, *layers):
    canvas = Canvas(chart)
    for swath, picture in layers:
        canvas.paint(picture, Placement(chart, swath))
    return canvas.pixels


def at(chart, pixels, latitude, longitude):
    rows, columns = np.rint(chart.to_pixels(latitude, longitude)).astype(int)
    return pixels[rows, columns]


@pytest.mark.parametrize("projection", PROJECTIONS)
@pytest.mark.parametrize("place", PLACES)
def test_gdal_finds_each_pixel_where_it_was_seen(place, projection, monkeypatch):
    """Red and green count lines and pixels, up and down again, so that a colour tells a twentieth of one."""
    monkeypatch.setattr(charts, "MAX_PIXELS", 4e5 if "Pole" not in place else 1.2e6)
    swath = over(*PLACES[place], "apt", 200)

    def colours(line, pixel):
        return np.stack([np.abs(each % 24 - 12) * 20 for each in (line, pixel, 0 * line)], axis=-1)

    chart = Chart.around([swath], projection)
    pixels = painted(chart, (swath, composite(colours(*np.mgrid[:200, :909]))))
    write_geotiff(file := io.BytesIO(), pixels, chart, "Test")
    with rasterio.open(io.BytesIO(file.getvalue())) as dataset:
        read = np.moveaxis(dataset.read(), 0, -1)
        rows, columns = np.random.default_rng(0).integers(
            np.array(dataset.shape)[:, np.newaxis], size=(2, 3000)
        )
        longitude, latitude = warp.transform(dataset.crs, "EPSG:4326", *dataset.xy(rows, columns))
        assert dataset.colorinterp[3].name == "alpha"
        x, y = warp.transform("EPSG:4326", dataset.crs, *swath.locate(100, [250, 454, 650])[::-1])
        shown = np.abs(swath.locate(100, [250, 454, 650])[0]) < 85
        assert np.array([*dataset.sample(zip(x, y, strict=True))])[shown, 3].all()
    line, pixel = swath.find(latitude, longitude)
    seen = read[rows, columns, 3] == 255
    assert seen.sum() > 200 and (seen != swath.covers(line, pixel)).mean() < 0.002
    errors = np.abs(read[rows, columns, :3][seen] - colours(line[seen], pixel[seen])) / 20
    assert np.median(errors[:, :2]) < 0.06 and np.percentile(errors, 99) < 1


@pytest.mark.parametrize("projection", PROJECTIONS)
@pytest.mark.parametrize("minutes", range(0, 102, 17))
def test_a_whole_pass_fits_on_a_chart_of_bounded_size(projection, minutes):
    swath = geolocation(minutes, lines=5400)
    chart = Chart.around([swath], projection)
    latitude, longitude = swath.outline()
    shown = np.abs(latitude) < (85 if projection == "mercator" else 91)
    for places, size in zip(chart.to_pixels(latitude[shown], longitude[shown]), chart.shape, strict=True):
        assert places.min() > -0.51 and places.max() < size - 0.49
    assert np.prod(chart.shape) < 1.05 * charts.MAX_PIXELS


def test_the_date_line_does_not_cut_a_map_in_two():
    for projection in ("equirectangular", "mercator"):
        chart = Chart.around([over(*PLACES["date line"], "apt", 200)], projection)
        assert chart.shape[1] * chart.pixel_km < 3500


def test_the_automatic_projection_is_polar_only_near_a_pole():
    chosen = [Chart.around([over(*place, "apt", 200)], "auto").projection for place in PLACES.values()]
    assert chosen == ["equirectangular"] * 2 + ["stereographic"] * 2


def test_two_passes_meet_without_a_seam_and_fill_each_other_s_gaps():
    east = over(30, 10, "apt", 400)
    west = replace(east, start=east.start + timedelta(minutes=102))
    valid = np.ones((400, 909), bool)
    valid[195:205] = False
    layers = (
        (east, composite(np.full((400, 909), 60))),
        (west, composite(np.full((400, 909), 200) * valid, valid)),
    )
    chart = Chart.around([east, west], "mercator", 8)
    pixels = painted(chart, *layers)
    assert np.abs(pixels.astype(int) - painted(chart, *layers[::-1])).max() <= 1
    start, end = np.array([east.locate(330, 454), west.locate(100, 454)])
    crossing = at(chart, pixels, *np.linspace(start, end, 600).T).astype(int)
    assert (crossing[0, 0], crossing[-1, 0], crossing[:, 3].min()) == (60, 200, 255)
    assert np.abs(np.diff(crossing[:, 0])).max() < 12 and apart_km(start, end) > 2000
    gap = west.locate(199.5, np.arange(30, 880, 10))
    filled = east.covers(*east.find(*gap))
    assert filled.any() and {*at(chart, pixels, *gap)[filled, 0][:-1]} == {60}
    assert not at(chart, pixels, *gap)[~filled, 3][1:].any()


def test_a_coarse_map_averages_what_it_cannot_show():
    swath = over(30, 10, "apt", 200)
    stripes = composite(np.arange(200)[:, np.newaxis].repeat(909, axis=1) % 2 * 200)
    pixels = painted(Chart.around([swath], "stereographic", 14), (swath, stripes))
    assert np.abs(pixels[pixels[..., 3] == 255, 0] - 100.0).max() < 5
