"""Keeping the output folder within its quota. Only IQ that the station itself recorded is ever deleted."""

import math
import os
import re
import shutil
import stat
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path

from recordings.sigmf_writer import sigmf_paths
from tirosdr.station.record import PassState, Record

MIN_FREE_BYTES = 1e9  # Twice that at which recording stops, so that on a small disk old IQ goes before new.
_RECORDING = re.compile(r"iq(-\d+)?")
_IN_USE = (PassState.RECEIVING, PassState.RECEIVED)


def new_recording(record: Record) -> Path:
    """Name the next recording of a pass, and enter it in the record before the file exists."""
    path, number = record.folder / "iq", 1
    while any(map(os.path.lexists, sigmf_paths(path))):
        number += 1
        path = record.folder / f"iq-{number}"
    record.recordings = [*dict.fromkeys([*record.recordings, path.name])]
    return path


class Disk:
    """The disk quota. It measures the whole folder between passes, and only one pass's during it."""

    def __init__(
        self,
        output: Path,
        quota_bytes: float | None,
        tell: Callable[[str], None],
        warn: Callable[[str], None],
    ) -> None:
        self._output, self._quota_bytes, self._tell, self._warn = output, quota_bytes, tell, warn
        self._deletable: list[Record] = []
        self._more_soon = False
        self._growing: Path | None = None
        self._used_bytes = self._growing_bytes = 0

    def measure(self, records: Iterable[Record], growing: Path | None = None) -> None:
        if self._quota_bytes:
            with_iq = [*filter(_own_files, records)]
            self._deletable = [record for record in with_iq if record.state not in _IN_USE]
            self._more_soon = bool(growing) or len(with_iq) > len(self._deletable)
            self._growing, self._used_bytes = growing, _size(self._output)
            self._growing_bytes = _size(growing) if growing else 0

    @property
    def room_bytes(self) -> float:
        """The room for new IQ, if all the old is deleted."""
        if not self._quota_bytes:
            return math.inf
        old_bytes = sum(file.stat().st_size for record in self._deletable for file in _own_files(record))
        return max(self._quota_bytes - self._used_bytes + old_bytes, 0)

    def trim(self) -> None:
        """Delete the oldest IQ, until there is room for twice the growth since the last call."""
        if not self._quota_bytes:
            return
        grown = _size(self._growing) - self._growing_bytes if self._growing else 0
        self._growing_bytes += grown
        self._used_bytes += grown
        while self._deletable:
            spare = min(
                self._quota_bytes - self._used_bytes, shutil.disk_usage(self._output).free - MIN_FREE_BYTES
            )
            if spare >= 2 * max(grown, 0):
                return
            self._delete(self._deletable.pop(0))
        if self._used_bytes > self._quota_bytes and not self._more_soon:
            self._warn(f"{self._output} is over its quota, with no old IQ to delete. Move some passes away.")

    def _delete(self, record: Record) -> None:
        for file in (files := _own_files(record)):
            size = file.stat().st_size
            file.unlink()
            self._used_bytes -= size
        if files:
            self._tell(f"Deleted the IQ of {record.name} to make room.")
            record.recordings = []
            record.save()


def _own_files(record: Record) -> list[Path]:
    names = filter(_RECORDING.fullmatch, record.recordings if record.is_ours else [])
    files = (file for name in names for file in reversed(sigmf_paths(record.folder / name)))
    return [file for file in files if file.is_file() and not file.is_symlink()]


def _size(folder: Path) -> int:
    """Return the size in bytes, without following links."""
    total = 0
    for parent, _, names in os.walk(folder):
        for name in names:
            with suppress(OSError):
                status = os.lstat(f"{parent}/{name}")
                total += status.st_size * stat.S_ISREG(status.st_mode)
    return total
