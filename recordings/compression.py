"""gzip and zstd, unpacked as they are read."""

import gzip
import threading
import zlib
from typing import Any

from recordings.source import BLOCK_BYTES, Reader, Source

MAGIC = {b"\x1f\x8b\x08": "gzip", b"\x28\xb5\x2f\xfd": "zstd", b"\x50\x2a\x4d\x18": "zstd"}
SUFFIXES = (".gz", ".gzip", ".zst", ".zstd")
MAX_WINDOW_BYTES = 1 << 27


def unpacked(source: Source) -> Source:
    """Return the decompressed content of the source, or the source itself if it is not compressed."""
    for magic, codec in MAGIC.items():
        if source.head.startswith(magic):
            return Unpacked(source, codec)
    return source


class Unpacked(Source):
    """A decompressed source. To seek backwards, it starts again from the beginning."""

    def __init__(self, packed: Source, codec: str, offset: int = 0) -> None:
        self.name = packed.name
        self._packed, self._codec, self._offset = packed, codec, offset
        self._lock = threading.Lock()
        self._rewind()

    def _rewind(self) -> None:
        reader: Any = Reader(self._packed, self._offset)
        self._position = 0
        self._fault = ""
        self._errors: tuple[type[Exception], ...] = (OSError, EOFError, zlib.error)
        self._stream: Any
        if self._codec == "gzip":
            self._stream = gzip.GzipFile(fileobj=reader)
        else:
            import zstandard

            self._errors += (zstandard.ZstdError,)
            unpacker = zstandard.ZstdDecompressor(max_window_size=MAX_WINDOW_BYTES)
            self._stream = unpacker.stream_reader(reader, read_across_frames=True)

    def read_into(self, offset: int, buffer: memoryview) -> int:
        count = 0
        with self._lock:
            if offset < self._position:
                self._rewind()
            while self._position < offset and self._next(min(offset - self._position, BLOCK_BYTES)):
                pass
            while count < len(buffer) and (piece := self._next(len(buffer) - count)):
                buffer[count : count + len(piece)] = piece
                count += len(piece)
            if self._fault and not count:
                raise OSError(self._fault)
        return count

    def _next(self, most: int) -> bytes:
        """Decompress one step at a time, so that an error loses nothing that came before it."""
        if not self._fault:
            try:
                piece = self._stream.read1(most)
            except self._errors as error:
                cause = "is cut short" if isinstance(error, EOFError) else f"cannot be unpacked ({error})"
                self._fault = f"its {self._codec} data {cause}"
            else:
                self._position += len(piece)
                return piece
        return b""

    @property
    def share_read(self) -> float | None:
        return self._packed.share_read

    def begin(self) -> None:
        self._packed.begin()
        with self._lock:
            self._rewind()

    def interrupt(self) -> None:
        self._packed.interrupt()
