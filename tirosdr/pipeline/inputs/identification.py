"""Reading a file that may be of any of several links, until one of them finds its frames."""

from collections.abc import Callable, Iterable, Iterator

from dsp.arrays import Array
from dsp.stage import Stage
from frames.frame import Frame
from tirosdr.model import Link
from tirosdr.pipeline.capture import MOST_WAITING

Warn = Callable[[str], None]
Found = Iterator[tuple[Link, list[Frame]]]


class Reader:
    """One link's reading of a file. It gives nothing until the frames show that they are that link's."""

    def __init__(self, link: Link, sync: Stage, mend: Callable[[Frame], Frame] | None) -> None:
        self.link, self.sync, self._mend = link, sync, mend
        self._held: list[Frame] | None = []

    def take(self, block: Array | None) -> list[Frame]:
        """None is the end."""
        frames = self.sync.flush() if block is None else self.sync.process(block)
        frames = [*map(self._mend, frames)] if self._mend else frames
        if self._held is None:
            return frames
        self._held = [*self._held[-MOST_WAITING:], *frames]
        if not (any(frame.in_sync for frame in frames) and self.link.claims(self._held)):
            return []
        frames, self._held = self._held, None
        return frames


def contest(readers: list[Reader], blocks: Iterable[Array], warn: Warn) -> Found:
    """The first link to find its frames has the rest of the file. Its stage may end with ``warnings``."""

    def readable() -> Iterator[Array | None]:
        try:
            yield from blocks
        except OSError as error:
            warn(f"The file cannot be read to its end: {error}.")
        yield None

    for block in readable():
        for reader in readers:
            yield reader.link, (frames := reader.take(block))
            if frames:
                readers = [reader]
                break
    if len(readers) == 1:
        for warning in readers[0].sync.warnings:
            warn(warning)
