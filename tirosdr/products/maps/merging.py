"""Several passes on one map."""

import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np

from tirosdr.model import Array, DecodedLink, File, InputError
from tirosdr.orbit.geolocation import Geolocation
from tirosdr.products.composite import Composite, composites
from tirosdr.products.maps.canvas import Canvas, Placement
from tirosdr.products.maps.chart import Chart
from tirosdr.products.maps.drawing import map_files, overlay_of
from tirosdr.products.style import Style

DEFAULT_COMPOSITES = ("colour", "mcir")  # Whichever more of the passes can make, and the first if they tie.


@dataclass(frozen=True)
class Layer:
    """One pass on a merged map."""

    source: str
    satellite: str
    start: datetime
    geolocation: Geolocation
    composite: Composite


class Merger:
    """This class takes passes one at a time. It keeps their composites on disk, so a whole day fits."""

    def __init__(self, style: Style) -> None:
        names = DEFAULT_COMPOSITES if style.composites == ("default",) else style.composites
        if names != DEFAULT_COMPOSITES and (len(names) != 1 or names == ("all",)):
            raise InputError("A merged map shows one composite. Name one with --composite.")
        self._style = replace(style, composites=names)
        self._layers: dict[str, list[Layer]] = {name: [] for name in names}

    def add(self, source: str, decoded: DecodedLink) -> list[str]:
        """Add a pass, and return the reasons for any part of it that could not be used."""
        assert decoded.satellite and decoded.start
        known = len(decoded.warnings)
        for composite in composites(decoded, self._style):
            if geolocation := decoded.geolocations.get(composite.instrument):
                kept = replace(composite, pixels=_on_disk(composite.pixels), valid=_on_disk(composite.valid))
                layer = Layer(source, decoded.satellite, decoded.start, geolocation, kept)
                self._layers[composite.name.removeprefix(f"{composite.instrument}_")].append(layer)
        return decoded.warnings[known:]

    @property
    def layers(self) -> list[Layer]:
        most = max(self._layers.values(), key=len)
        return sorted(most, key=lambda layer: layer.start)

    def chart(self, projection: str, pixel_km: float | None) -> Chart:
        return Chart.around(
            [layer.geolocation.part(layer.composite.kept) for layer in self.layers], projection, pixel_km
        )

    def files(self, chart: Chart, geotiff: bool) -> Iterator[File]:
        layers = self.layers
        canvas = Canvas(chart, layers[0].composite.dark_lines)
        for layer in layers:
            canvas.paint(layer.composite, Placement(chart, layer.geolocation))
        # A label grows with its doubts, and the map is as doubtful as its worst pass.
        worst = max((layer.composite for layer in layers), key=lambda x: len(x.bar.label) if x.bar else 0)
        whole = replace(worst, caption=_caption(layers))
        return map_files(canvas, overlay_of(chart, self._style.overlays), whole, geotiff)


def _caption(layers: Sequence[Layer]) -> str:
    title = layers[0].composite.caption.partition("  ·  ")[0]
    satellites = ", ".join(sorted({layer.satellite.upper() for layer in layers}))
    times = dict.fromkeys(f"{layer.start:%Y-%m-%d %H:%M}" for layer in (layers[0], layers[-1]))
    return f"{title}  ·  {satellites}  ·  {' to '.join(times)} UTC"


def _on_disk(values: Array) -> Array:
    with tempfile.TemporaryFile() as file:
        file.write(np.ascontiguousarray(values).data)
        file.flush()
        return np.memmap(file, values.dtype, "r", shape=values.shape)
