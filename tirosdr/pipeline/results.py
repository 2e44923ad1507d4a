"""From the frames of each signal to what a decode gives: arrays, a report and files."""

import tempfile
import threading
import weakref
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, Any

import numpy as np

from dsp.arrays import Array
from frames import scan_file
from frames.frame import Frame
from recordings.metadata import Facts
from recordings.recording import Recording
from tirosdr.common.strips import in_strips
from tirosdr.model import Hints, Received, Reception
from tirosdr.pipeline.context import hints_for
from tirosdr.pipeline.frame_writer import FrameWriter
from tirosdr.pipeline.tracking import Signal
from tirosdr.products import report
from tirosdr.products.files import write_files
from tirosdr.products.folder import Folder
from tirosdr.products.plan import Wanted


class Spool:
    """It is the frames file among the results. With no folder for those, it is a temporary one."""

    def __init__(self, link: str, folder: Folder | None, name: str) -> None:
        self._link, self._folder, self._name = link, folder, name
        self._file: IO[bytes] | None = None
        self._lock = threading.Lock()
        self._frames = self._words = 0

    def add(self, frames: list[Frame]) -> None:
        records = [part for frame in frames for part in (scan_file.head(self._link, frame), frame.words)]
        if self._folder:
            self._folder.append(self._name, records)
        file = self._file or self._open()
        if not self._folder:
            data = memoryview(b"".join(record.data for record in records))
            while data:
                data = data[file.write(data) :]
        self._frames += len(frames)
        self._words = len(frames[-1].words) if frames else self._words

    def words(self) -> Array:
        """One frame to a row."""
        return in_strips((self._frames, self._words), np.uint8, 1, self._read)

    def _open(self) -> IO[bytes]:
        """It stays open, so that arrays can still be made if the results are moved or replaced."""
        folder = self._folder
        file = (folder.path / self._name).open("rb", 0) if folder else tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        weakref.finalize(self, file.close)
        self._file = file
        return file

    def _read(self, index: int) -> Array:
        assert self._file
        with self._lock:
            self._file.seek(index * (scan_file.HEAD_BYTES + self._words) + scan_file.HEAD_BYTES)
            data = self._file.read(self._words)
        return np.frombuffer(data.ljust(self._words, b"\0"), np.uint8)[np.newaxis]


@dataclass(frozen=True)
class Result:
    links: dict[str, Reception]
    """By link name, with ``apt-2`` and so on for further signals of one link. Empty if nothing was found."""
    report: dict[str, Any]
    """What ``report.json`` holds."""
    files: list[Path]


class Results(FrameWriter):
    """This sink saves frames as they come and collects them. At the end it decodes them and writes the rest."""

    def __init__(
        self,
        described: report.Json,
        facts: Facts,
        folder: Folder | None,
        wanted: Wanted,
        on_fault: Callable[[OSError], object] = lambda _: None,
    ) -> None:
        super().__init__(described, folder, on_fault)
        self._facts, self._wanted = facts, wanted
        self._spools: dict[Signal, Spool] = {}

    def on_frames(self, signal: Signal, frames: list[Frame]) -> None:
        super().on_frames(signal, frames)
        if self.fault and signal.link.frames_file:
            return
        if self._reads_back(signal) or self._needs_only_header(signal):
            held = slice(0) if self._reads_back(signal) else signal.link.header
            frames = [replace(frame, words=frame.words[held].copy()) for frame in frames]
        signal.frames += frames

    def _write(self, signal: Signal, frames: list[Frame]) -> None:
        link = signal.link
        if self._reads_back(signal) or (link.bulky and self._folder):
            spool = Spool(link.name, self._folder, self._prefix(signal) + link.saved_as)
            self._spools.setdefault(signal, spool).add(frames)
        else:
            super()._write(signal, frames)

    def _needs_only_header(self, signal: Signal) -> bool:
        return self._wanted.frames_only and signal.link.header != slice(None)

    def _reads_back(self, signal: Signal) -> bool:
        return signal.link.bulky and not self._needs_only_header(signal)

    def finish(self, warnings: Sequence[str], link_origin: str) -> Result:
        """Raises OSError if not everything could be written, after saving what could."""
        signals = [signal for signal in self.names if signal.frames]
        decoded: dict[Signal, Reception] = {}
        entries = {}
        # Links whose frames carry the time go first, so that the others can borrow it.
        for signal in sorted(signals, key=lambda signal: not signal.link.has_time_code):
            received, signal.frames = Received.of(signal.frames), []
            if self._reads_back(signal):
                received = replace(received, words=self._spools[signal].words())
            hints = hints_for(signal, self._facts, decoded, len(signals) == 1, self._wanted.catalogue)
            hints = replace(hints, instruments=not self._wanted.frames_only)
            reception = decoded[signal] = self._decode(signal, received, hints)
            reception.origins["link"] = link_origin
            entries[signal] = report.link_entry(reception, received, signal.readings) | signal.details
            if self._prefix(signal):
                entries[signal]["folder"] = self.names[signal]
            entries[signal] |= self._locate(reception)
        needs = [str(entry["location_needs"]) for entry in entries.values() if entry["location_needs"]]
        warnings = [*self._facts.warnings, *warnings, *self._warnings_of(decoded)]
        if self._wanted.asks_for_map:
            warnings += needs
        if self.fault and not self._folder:
            warnings.append(
                f"Decoding stopped early, since frames could not be kept in a temporary file: "
                f"{self.fault.strerror}. Set TMPDIR to a folder with room."
            )
        summary = report.report(self.described, [entries[signal] for signal in signals], warnings)
        if self._folder and self.names:
            self._save(self._folder, summary, decoded)
        links = {self.names[signal]: decoded[signal] for signal in signals}
        return Result(links, summary, self._folder.written if self._folder else [])

    def _decode(self, signal: Signal, received: Received, hints: Hints) -> Reception:
        reception = signal.link.decode(received, hints)
        if hints.instruments and (
            sender := self._wanted.locator.identify(reception, hints.catalogue, self.described["duration_s"])
        ):
            hints = replace(hints, satellite=sender, origins={**hints.origins, "satellite": "coasts"})
            reception = signal.link.decode(received, hints)
        return reception

    def _locate(self, reception: Reception) -> report.Json:
        wanted = self._wanted
        if wanted.frames_only:
            return report.location_entry("")
        return report.location_entry(
            wanted.locator.locate(reception, wanted.catalogue, self.described["duration_s"]), reception.start
        )

    def _warnings_of(self, decoded: dict[Signal, Reception]) -> list[str]:
        return [
            f"{self.names[signal].upper()}: {warning}" if len(decoded) > 1 else warning
            for signal, reception in decoded.items()
            for warning in (*signal.facts.warnings, *reception.warnings)
        ]

    def _save(self, folder: Folder, summary: report.Json, decoded: dict[Signal, Reception]) -> None:
        try:
            folder.write_report(summary, final=False)
            wanted = replace(self._wanted, frames_only=True) if self.fault else self._wanted
            for signal, reception in decoded.items():
                write_files(folder, self._prefix(signal), reception, wanted)
        except OSError as error:
            self.fault = self.fault or error
        # Drawing can add warnings.
        summary["warnings"] = [*dict.fromkeys([*summary["warnings"], *self._warnings_of(decoded)])]
        summary["pictures"] = folder.pictures()
        if not self.fault:
            folder.write_report(summary)
            return
        summary["warnings"].append(f"Not everything could be written: {self.fault.strerror}.")
        with suppress(OSError):
            folder.write_report(summary)
        raise self.fault


def describe(recording: Recording, samples_read: int | None = None) -> report.Json:
    duration_s = recording.duration_s or (samples_read and samples_read / recording.rate_hz)
    return report.input_entry(
        recording.name, "audio" if recording.audio else "iq", recording.facts, duration_s
    )
