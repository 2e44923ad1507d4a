"""What people look at: north up where that is known, with square pixels, and with the map drawn on."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from frames.frame import Array
from tirosdr.model.decoded import Reception
from tirosdr.products.style import Style

if TYPE_CHECKING:
    from tirosdr.products.composite import Composite

WIDEST_SOUNDER_PIXELS = 200


class Picture(NamedTuple):
    name: str
    pixels: Array
    composite: "Composite | None" = None


def pictures(reception: Reception, style: Style) -> Iterator[Picture]:
    """For whatever the link carried. Each kind loads its own code, since start-up is much of a decode."""
    widths = {name: swath.quality.shape[1] for name, swath in reception.swaths.items()}
    if "apt" in reception.images or max(widths.values(), default=0) > WIDEST_SOUNDER_PIXELS:
        yield from _of_imagers(reception, style)
    elif reception.tip is not None:
        yield Picture("tip_frames", _tip_frames(reception))
    elif reception.link == "landsat-telemetry":
        from tirosdr.missions.landsat.telemetry.plot import telemetry_plot

        if (plot := telemetry_plot(reception)) is not None:
            yield Picture("telemetry", plot)
    for name, width in widths.items():
        if width <= WIDEST_SOUNDER_PIXELS:
            from tirosdr.products.sheet import sheet

            if (pixels := sheet(reception.swaths[name], reception, style)) is not None:
                yield Picture(name, pixels)


def _of_imagers(reception: Reception, style: Style) -> Iterator[Picture]:
    from tirosdr.products.composite import composites
    from tirosdr.products.layout import Layout
    from tirosdr.products.legend import with_legend

    layouts: dict[str, Layout] = {}
    for composite in composites(reception, style):
        if (name := composite.instrument) not in layouts:
            layouts[name] = Layout(composite, reception.grounds.get(name), style.overlays)
        yield Picture(composite.name, with_legend(layouts[name].picture(composite), composite), composite)


def _tip_frames(reception: Reception) -> Array:
    """One row per frame and one column per byte, so that counters, instruments and gaps stand out."""
    image = np.zeros((reception.rows[-1] + 1, reception.frames.shape[1]), np.uint8)
    image[reception.rows] = reception.frames
    return image.repeat(8, axis=1).repeat(max(min(400 // len(image), 8), 1), axis=0)
