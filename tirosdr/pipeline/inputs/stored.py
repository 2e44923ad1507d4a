"""An input that is past the stage of samples, and playing its frames back."""

from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from frames.frame import Frame
from recordings.metadata import Metadata
from recordings.source import Source
from tirosdr.model import Link
from tirosdr.pipeline.inputs import formats
from tirosdr.pipeline.tracking import MAX_WAITING, Batch, LinkCapture


class Part(NamedTuple):
    source: Source
    format: str
    metadata: Metadata


@dataclass(frozen=True)
class Stored:
    name: str
    metadata: Metadata
    parts: Sequence[Part]
    """One file, or one for each link in a folder of results."""

    @property
    def kind(self) -> str:
        return "bits" if self.metadata.format in formats.BIT_STREAMS else "frames"

    def replay(
        self, links: Sequence[Link], warn: Callable[[str], None]
    ) -> Generator[list[Batch], None, None]:
        """Like a band, this gives nothing of a link until one of its frames is in sync."""
        for part in self.parts:
            capture = None
            waiting: list[Frame] = []
            try:
                for link, frames in formats.read(part.format, part.source, links, warn):
                    waiting = [*waiting[-MAX_WAITING:], *frames] if link in links else []
                    if any(frame.in_sync for frame in waiting):
                        capture = capture or LinkCapture(link, part.metadata)
                    yield [(capture, waiting)] if capture and waiting else []
                    if capture:
                        waiting = []
            except OSError as error:
                warn(f"{part.source.name} cannot be read to its end: {error}.")
