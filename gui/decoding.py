"""What the window does with frames once they are received. It loads no Qt, so a worker starts quickly."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

import numpy as np

from tirosdr.model import BUILT_IN, Array, DecodedLink, Frame, Metadata, link_named
from tirosdr.orbit.geolocation import Geolocation
from tirosdr.orbit.locating import Locator
from tirosdr.orbit.offsets import Offsets
from tirosdr.pipeline.results import Result, ResultWriter
from tirosdr.pipeline.tracking import LinkCapture
from tirosdr.products.folder import Folder
from tirosdr.products.geography import Geography
from tirosdr.products.overlay import polylines
from tirosdr.products.plan import ProductPlan
from tirosdr.products.preview.views import Map
from tirosdr.products.report import Json
from tirosdr.products.style import OVERLAYS

BATCH_FRAMES = 64
PIXEL_KM = 5  # About a screen's, when the whole width is shown.


@dataclass(frozen=True)
class Decoder:
    """This class decodes the window's frames, and can be sent to a worker."""

    link: str
    described: Json  # The report's entry for the source.
    metadata: Metadata

    def save(self, folder: Path, measured: list[LinkCapture], frames: list[Frame]) -> None:
        """Write all that ``tirosdr decode`` writes. ``measured`` holds what each receiver found."""
        self._decode(frames, Folder(folder, overwrite=False), ProductPlan(), measured)

    def identify(self, frames: list[Frame]) -> DecodedLink | None:
        """Decode only the satellite and the start time."""
        return self._decode(frames, None, ProductPlan(frames_only=True)).links.get(self.link)

    def match_coasts(self, frames: list[Frame]) -> tuple[datetime, Offsets] | None:
        """Return the first frame's time and its offsets by the coasts, or None if they do not match."""
        decoded = self.identify(frames)
        if not (decoded and decoded.start):
            return None
        location = Locator().locate(decoded, BUILT_IN, None)
        if isinstance(location, str) or not location.time_origin:
            return None
        return decoded.start, location.offsets

    def _decode(
        self,
        frames: list[Frame],
        folder: Folder | None,
        plan: ProductPlan,
        measured: Sequence[LinkCapture] = (),
    ) -> Result:
        results = ResultWriter(self.described, self.metadata, folder, plan)
        capture = LinkCapture(link_named(self.link))
        for each in measured:
            capture.readings += each.readings
            capture.details |= each.details
        if any(frame.in_sync for frame in frames):
            for first in range(0, len(frames), BATCH_FRAMES):  # Joining them all at once would double them.
                results.on_frames(capture, frames[first : first + BATCH_FRAMES])
        return results.finish([], "option")


def make_map(
    geolocation: Geolocation, first_row: int, decoder: Decoder, only_matched: bool, lines: list[Frame]
) -> Map | None:
    """Make the map. If lines are given, their coasts correct its position."""
    if match := lines and decoder.match_coasts(lines):
        geolocation = replace(geolocation, start=match[0], offsets=match[1])
    elif only_matched:
        return None
    geography = Geography(geolocation)
    geography.load()
    steps = {name: _steps(name, geolocation, first_row) for name in OVERLAYS}
    return Map(geography, first_row, steps, matched=bool(match))


def _steps(layer: str, geolocation: Geolocation, first_row: int) -> Array:
    line, pixel = geolocation.find(*polylines(layer, geolocation.region, PIXEL_KM))
    points, inside = np.column_stack([line + first_row, pixel]), geolocation.covers(line, pixel)
    steps = np.stack([points[:-1], points[1:]], axis=1)[inside[:-1] | inside[1:]]
    return steps[np.isfinite(steps).all(axis=(1, 2))].astype(np.float32)
