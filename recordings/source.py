"""The bytes of an input, which every format reads alike: a file here, and pipes and compression elsewhere."""

import io
import os
import threading
import weakref
from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

from recordings.errors import InputError

HEAD_BYTES = 1 << 16
BLOCK_BYTES = 1 << 20
MAX_METADATA_BYTES = 1 << 24
"""This limits a whole header, or any one piece of metadata. Real ones are a few kilobytes."""


class Source(ABC):
    """A file, a pipe or a compressed stream, as bytes that can be read at an offset."""

    name: str
    size: int | None = None  # None if that shows only at the end.

    @abstractmethod
    def read_into(self, offset: int, buffer: memoryview) -> int:
        """Fill the buffer, and return the count. It is short only at the end, or just before an OSError."""

    @property
    @abstractmethod
    def share_read(self) -> float | None:
        """The share of the source that has been read, if its length is known."""

    def begin(self) -> None:  # noqa: B027
        """Say that the last reading starts now, so that nothing need be kept for another."""

    def interrupt(self) -> None:  # noqa: B027
        """End any wait for more bytes. Safe in a signal handler."""

    def read(self, offset: int, count: int) -> bytes:
        buffer = memoryview(bytearray(count))
        return bytes(buffer[: self.read_into(offset, buffer)])

    @cached_property
    def head(self) -> bytes:
        return self.read(0, HEAD_BYTES)

    def blocks(self) -> Iterator[bytes]:
        """Give all the bytes in order. This must be the last reading of the source."""
        self.begin()
        offset = 0
        while block := self.read(offset, BLOCK_BYTES):
            offset += len(block)
            yield block

    def metadata(self, offset: int, count: int, what: str) -> bytes:
        """Read as many bytes as a header claims, within a limit."""
        if count > MAX_METADATA_BYTES:
            raise self.damaged(f"{what} claims {count:,} bytes, and the limit is {MAX_METADATA_BYTES:,}")
        return self.read(offset, count)

    def damaged(self, cause: str) -> InputError:
        remedy = "Copy it again, or read it as headerless IQ with --format and --rate."
        return InputError(f"{self.name} is damaged: {cause}. {remedy}")


class File(Source):
    """A source that is an ordinary file."""

    size: int

    def __init__(self, path: Path) -> None:
        self.name = str(path)
        self._file = path.open("rb", buffering=0)
        weakref.finalize(self, self._file.close)
        self.size = os.fstat(self._file.fileno()).st_size
        self._lock = threading.Lock()
        self._reached = 0

    def read_into(self, offset: int, buffer: memoryview) -> int:
        count = 0
        with self._lock:
            self._file.seek(min(offset, self.size))
            while count < len(buffer) and (more := self._file.readinto(buffer[count:])):
                count += more
            self._reached = offset + count
        return count

    @property
    def share_read(self) -> float:
        return min(self._reached / max(self.size, 1), 1)


class Reader(io.RawIOBase):
    """A source as a file object for libraries. Each read is limited in size, as metadata is."""

    def __init__(self, source: Source, offset: int = 0) -> None:
        self._source = source
        self._position = offset

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        count = self._source.read_into(self._position, memoryview(buffer).cast("B"))
        self._position += count
        return count

    def read(self, size: int = -1) -> bytes:
        data = self._source.metadata(self._position, size if size >= 0 else MAX_METADATA_BYTES, "a header")
        self._position += len(data)
        return data

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = max(offset + (0, self._position, self._source.size or 0)[whence], 0)
        return self._position
