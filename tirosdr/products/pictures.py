"""What people look at: north up where that is known, with square pixels, and with the map drawn on."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

from tirosdr.model import Array, DecodedLink, instruments, link_named
from tirosdr.products.imagers import imagers
from tirosdr.products.style import Style

if TYPE_CHECKING:
    from tirosdr.products.composite import Composite


class NamedPicture(NamedTuple):
    """A finished picture, and its composite if it has one."""

    name: str
    pixels: Array
    composite: "Composite | None" = None


def pictures(decoded: DecodedLink, style: Style) -> Iterator[NamedPicture]:
    """Give the pictures of a link. Each kind imports its own code, since start-up is much of a decode."""
    if any(imager.extent(decoded) for imager in imagers().values()):
        yield from _of_imagers(decoded, style)
    yield from (NamedPicture(*each) for each in link_named(decoded.link).pictures(decoded))
    for name in decoded.swaths:
        if name in instruments() and name not in imagers():
            from tirosdr.products.sheet import sheet

            if (pixels := sheet(decoded.swaths[name], decoded, style)) is not None:
                yield NamedPicture(name, pixels)


def _of_imagers(decoded: DecodedLink, style: Style) -> Iterator[NamedPicture]:
    from tirosdr.products.composite import composites
    from tirosdr.products.layout import PictureLayout
    from tirosdr.products.legend import with_legend

    layouts: dict[str, PictureLayout] = {}
    for composite in composites(decoded, style):
        if (name := composite.instrument) not in layouts:
            layouts[name] = PictureLayout(composite, decoded.geolocations.get(name), style.overlays)
        yield NamedPicture(
            composite.name, with_legend(layouts[name].picture(composite), composite), composite
        )
