"""Decoding a whole recording: the one path that the command line and ``tirosdr.decode`` share."""

import dataclasses
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from frames.frame import Array, Frame
from recordings.reader import open_recording
from recordings.recording import InputError, Recording
from tirosdr.decoders.reception import Hints, Received, Reception
from tirosdr.link_search import LinkSearch
from tirosdr.links.known import LINKS
from tirosdr.products import report
from tirosdr.products.folder import Folder
from tirosdr.products.pictures import pictures
from tirosdr.satellites import satellite_named

YEARS = range(1978, 2100)


@dataclass(frozen=True)
class Result:
    links: dict[str, Reception]
    """By link name. Empty if nothing was found."""
    report: dict[str, Any]
    """What ``report.json`` holds."""
    files: list[Path]


def decode(
    path: str | os.PathLike[str],
    output: str | os.PathLike[str] | None = None,
    *,
    link: str | None = None,
    rate_hz: float | None = None,
    sample_format: str | None = None,
    frequency_hz: float | None = None,
    satellite: str | None = None,
    start: datetime | None = None,
    year: int | None = None,
    settings: Mapping[str, float] | None = None,
    overwrite: bool = False,
) -> Result:
    """Decode a recording into NumPy arrays, and into files too if an output folder is given.

    The options are those of ``tirosdr decode``. Raises ``InputError`` if the file or an option is unusable.
    """
    recording = open_recording(Path(path), rate_hz, sample_format, frequency_hz)
    folder = None if output is None else Folder(Path(output), overwrite)
    return Decoding(recording, folder, link, make_hints(satellite, start, year), settings or {}).run()


def make_hints(satellite: str | None, start: datetime | None, year: int | None) -> Hints:
    for given in (year, start and start.year):
        if given is not None and given not in YEARS:
            raise InputError(f"The year {given} is not from {YEARS[0]} to {YEARS[-1]}.")
    if start:
        start = start.astimezone(UTC) if start.tzinfo else start.replace(tzinfo=UTC)
    return Hints(satellite_named(satellite) if satellite else None, start, year)


@dataclass
class Decoding:
    recording: Recording
    folder: Folder | None
    link: str | None = None
    hints: Hints = field(default_factory=Hints)
    settings: Mapping[str, float] = field(default_factory=dict)
    frames_only: bool = False

    def __post_init__(self) -> None:
        self.search = LinkSearch(self.recording, self.link, self.settings)
        self.samples_done = 0
        self.stopped = False
        self._warnings = list(self.recording.warnings)
        self._readings: list[tuple[float, float]] = []

    def stop(self) -> None:
        """Read no further, but finish what has been read. Safe in a signal handler."""
        self.stopped = True

    def run(self, on_progress: Callable[[], None] = lambda: None) -> Result:
        frames = self._receive(on_progress)
        links, entries = {}, []
        if self.search.found:
            link = LINKS[self.search.found.link]
            received = Received.of(frames)
            frames.clear()
            reception = links[link.name] = link.decode(received, self.hints)
            reception.origins["link"] = "option" if self.link else "signal"
            entries.append(report.link_entry(reception, received, self._readings))
            self._warnings += self.search.refusals[link.name] + reception.warnings
        summary = report.report(self.recording, entries, self._warnings)
        if self.folder and links:
            self.folder.write_report(summary)
            for reception in links.values():
                self._write(self.folder, reception)
        return Result(links, summary, self.folder.written if self.folder else [])

    def _receive(self, on_progress: Callable[[], None]) -> list[Frame]:
        """Run the receiver over the recording, saving frames as they come."""
        kept: list[Frame] = []
        with ExitStack() as stack:
            file = None
            for frames in stack.enter_context(closing(self.search.run(self._chunks()))):
                if frames and self.search.found:
                    link = LINKS[self.search.found.link]
                    if self.folder and link.frames_file:
                        file = file or stack.enter_context(self.folder.open(link.frames_file))
                        file.writelines(frame.words.data for frame in frames)
                    if self.frames_only:
                        frames = [dataclasses.replace(f, words=f.words[link.header].copy()) for f in frames]
                    kept += frames
                    status = self.search.found.status
                    if all(status.locks.values()):
                        self._readings.append((status.frequency_hz, status.clock_ppm))
                on_progress()
        return kept

    def _chunks(self) -> Iterator[Array]:
        """The recording, for as long as it can be read and is wanted."""
        try:
            for chunk in self.recording.chunks():
                self.samples_done += len(chunk)
                yield chunk
                if self.stopped:
                    self._warnings.append(f"Stopped on request after {self.done_s:.1f} s of the recording.")
                    return
        except OSError as error:
            self._warnings.append(f"The recording cannot be read beyond {self.done_s:.1f} s: {error}.")

    @property
    def done_s(self) -> float:
        return self.samples_done / self.recording.rate_hz

    @property
    def share_done(self) -> float:
        return min(self.samples_done / self.recording.samples, 1)

    def _write(self, folder: Folder, reception: Reception) -> None:
        for name, image in reception.images.items():
            folder.write_png(f"{name}.png", image)
        if reception.tip is not None and len(reception.tip) and reception.tip is not reception.frames:
            folder.write_bytes(f"{reception.link}.tip", reception.tip.tobytes())
        if not self.frames_only:
            for name, picture in pictures(reception):
                folder.write_png(f"pictures/{name}.png", picture)
