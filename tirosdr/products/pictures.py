"""What people look at: north up where that is known, with square pixels, and with the map drawn on."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

from dsp.arrays import Array
from tirosdr.model import Reception, instruments, link_named
from tirosdr.products.imagers import imagers
from tirosdr.products.style import Style

if TYPE_CHECKING:
    from tirosdr.products.composite import Composite


class Picture(NamedTuple):
    name: str
    pixels: Array
    composite: "Composite | None" = None


def pictures(reception: Reception, style: Style) -> Iterator[Picture]:
    """For whatever the link carried. Each kind loads its own code, since start-up is much of a decode."""
    if any(imager.extent(reception) for imager in imagers().values()):
        yield from _of_imagers(reception, style)
    yield from (Picture(*each) for each in link_named(reception.link).pictures(reception))
    for name in reception.swaths:
        if name in instruments() and name not in imagers():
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
