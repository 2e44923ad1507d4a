"""The files of a map, and the maps of one pass."""

from collections.abc import Iterator, Sequence
from functools import partial

from tirosdr.model import File
from tirosdr.orbit.geolocation import Geolocation
from tirosdr.orbit.globe import Region
from tirosdr.products.composite import Composite
from tirosdr.products.legend import with_legend
from tirosdr.products.maps.canvas import Canvas, Placement
from tirosdr.products.maps.chart import Chart
from tirosdr.products.overlay import Overlay
from tirosdr.products.plan import ProductPlan
from tirosdr.products.png import save_png


class Maps:
    """Each projection of one swath, laid out once for all its composites."""

    def __init__(self, geolocation: Geolocation, first: Composite, plan: ProductPlan) -> None:
        self._geotiff = plan.geotiff
        shown = geolocation.part(first.kept)
        around = [Chart.around([shown], name) for name in plan.projections]
        charts = {chart.projection: chart for chart in around}
        self._layouts = [
            (chart, Placement(chart, geolocation), overlay_of(chart, plan.style.overlays))
            for chart in charts.values()
        ]

    def files(self, composite: Composite) -> Iterator[File]:
        for chart, placement, overlay in self._layouts:
            canvas = Canvas(chart, composite.dark_lines)
            canvas.paint(composite, placement)
            for suffix, fill in map_files(canvas, overlay, composite, self._geotiff):
                yield f"pictures/{composite.name}_{chart.projection}{suffix}", fill


def overlay_of(chart: Chart, layers: Sequence[str]) -> Overlay:
    return Overlay(chart.to_pixels, chart.shape, Region.around(*chart.corners), layers)


def map_files(canvas: Canvas, overlay: Overlay, composite: Composite, geotiff: bool) -> Iterator[File]:
    """Give a map's files by their suffixes. The composite gives the caption and the colour bar."""
    drawn = overlay.drawn_on(canvas.pixels[..., :3], composite.dark_lines)
    yield ".png", partial(save_png, pixels=with_legend(drawn, composite))
    if geotiff:
        from tirosdr.products.maps.geotiff import write_geotiff

        description = composite.caption.replace("  ·  ", ", ") + (
            f". {composite.bar.label}" if composite.bar else ""
        )
        write = partial(write_geotiff, pixels=canvas.pixels, chart=canvas.chart, description=description)
        yield ".tif", write
