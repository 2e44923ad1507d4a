"""An input that is past the stage of samples, and playing its frames back."""

from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from frames.frame import Frame
from recordings.metadata import Facts
from recordings.source import Source
from tirosdr.model import Link
from tirosdr.pipeline.inputs import formats
from tirosdr.pipeline.tracking import MOST_WAITING, Batch, Signal


class Part(NamedTuple):
    source: Source
    format: str
    facts: Facts


@dataclass(frozen=True)
class Stored:
    name: str
    facts: Facts
    parts: Sequence[Part]
    """One file, or one for each link in a folder of results."""

    @property
    def kind(self) -> str:
        return "bits" if self.facts.format in formats.BIT_STREAMS else "frames"

    def replay(
        self, links: Sequence[Link], warn: Callable[[str], None]
    ) -> Generator[list[Batch], None, None]:
        """Like a band, this gives nothing of a link until one of its frames is in sync."""
        for part in self.parts:
            signal = None
            waiting: list[Frame] = []
            try:
                for link, frames in formats.read(part.format, part.source, links, warn):
                    waiting = [*waiting[-MOST_WAITING:], *frames] if link in links else []
                    if any(frame.in_sync for frame in waiting):
                        signal = signal or Signal(link, part.facts)
                    yield [(signal, waiting)] if signal and waiting else []
                    if signal:
                        waiting = []
            except OSError as error:
                warn(f"{part.source.name} cannot be read to its end: {error}.")
