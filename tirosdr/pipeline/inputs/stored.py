"""An input that is past the stage of samples, and playing its frames back."""

from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from recordings.source import Source
from tirosdr.model import Frame, Link, Metadata
from tirosdr.pipeline.inputs import formats
from tirosdr.pipeline.tracking import MAX_WAITING, Batch, LinkCapture


class Part(NamedTuple):
    """One file of a stored input."""

    source: Source
    format: str
    metadata: Metadata


@dataclass(frozen=True)
class Stored:
    """An input of bits or frames, which needs no receiver."""

    name: str
    metadata: Metadata
    parts: Sequence[Part]  # One file, or one for each link in a folder of results.

    @property
    def kind(self) -> str:
        return "bits" if self.metadata.format in formats.BIT_STREAMS else "frames"

    def replay(
        self, links: Sequence[Link], warn: Callable[[str], None]
    ) -> Generator[list[Batch], None, None]:
        """Give the frames. As from a receiver, none of a link come until one of them is in sync."""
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
