"""What the window does with frames once they are received. It loads no Qt, so a worker starts quickly."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from frames.frame import Frame
from recordings.metadata import Facts
from tirosdr.model.decoded import Reception
from tirosdr.model.known import link_named
from tirosdr.model.satellites import BUILT_IN
from tirosdr.orbit.locating import Locator
from tirosdr.orbit.offsets import Offsets
from tirosdr.pipeline.capture import Signal
from tirosdr.pipeline.results import Result, Results
from tirosdr.products.folder import Folder
from tirosdr.products.plan import Wanted
from tirosdr.products.report import Json

BATCH_FRAMES = 64


@dataclass(frozen=True)
class Decoder:
    link: str
    described: Json
    """The report's entry for the source."""
    facts: Facts

    def save(self, folder: Path, frames: list[Frame]) -> None:
        """All that ``tirosdr decode`` writes."""
        self._decode(frames, Folder(folder, overwrite=False), Wanted())

    def identify(self, frames: list[Frame]) -> Reception | None:
        """As far as satellite and time."""
        return self._decode(frames, None, Wanted(frames_only=True)).links.get(self.link)

    def match_coasts(self, frames: list[Frame]) -> tuple[datetime, Offsets] | None:
        """The first frame's time, and how far the coasts show it to be out. None if they do not."""
        reception = self.identify(frames)
        if not (reception and reception.start):
            return None
        location = Locator().locate(reception, BUILT_IN, None)
        if isinstance(location, str) or not location.time_origin:
            return None
        return reception.start, location.offsets

    def _decode(self, frames: list[Frame], folder: Folder | None, wanted: Wanted) -> Result:
        results, signal = Results(self.described, self.facts, folder, wanted), Signal(link_named(self.link))
        if any(frame.in_sync for frame in frames):
            for first in range(0, len(frames), BATCH_FRAMES):  # Joining them all at once would double them.
                results.add(signal, frames[first : first + BATCH_FRAMES])
        return results.finish([], "option")
