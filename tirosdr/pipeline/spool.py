"""A bulky link's frames, kept on disk and read back one at a time."""

import tempfile
import threading
import weakref
from typing import IO

import numpy as np

from dsp.arrays import Array
from frames import scan_file
from frames.frame import Frame
from tirosdr.common.strips import in_strips
from tirosdr.products.folder import Folder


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
