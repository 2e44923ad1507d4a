"""Our file of a bulky link's frames. Each record has a head of its own, so a damaged file stays readable."""

import struct
import zlib

import numpy as np

from dsp.arrays import Array
from dsp.stage import Stage
from frames.frame import Frame

MAGIC = b"\x89TIROSCN"
FORMAT_VERSION = 1
_FIELDS = struct.Struct("<8sH?x24sIdd4x")
"""The magic, the format's version, in sync, the link's name, the count of words, offset_s and snr_db."""
HEAD_BYTES = _FIELDS.size + 4  # The fields and their CRC-32.


def head(link: str, frame: Frame) -> Array:
    """Return the record header that goes before the frame's words."""
    fields = _FIELDS.pack(
        MAGIC, FORMAT_VERSION, frame.in_sync, link.encode(), len(frame.words), frame.offset_s, frame.snr_db
    )
    return np.frombuffer(fields + zlib.crc32(fields).to_bytes(4, "little"), np.uint8)


class ScanReader(Stage):
    """This stage reads a scan file. A scan that is cut short ends in zeros, which must mean 'lost'."""

    def __init__(self, link: str, words: int) -> None:
        self._link, self._words = link.encode(), words
        self._held = bytearray()
        self._skipped_bytes = self._cut = self._later_version = 0

    @property
    def warnings(self) -> list[str]:
        if self._later_version:
            return [f"The scans are of format {self._later_version}, from a later tirosdr. Upgrade tirosdr."]
        skipped = f"{self._skipped_bytes:,} bytes of the file are not part of a scan, and were left out."
        cut = f"{self._cut:,} of the file's scans are cut short."
        return [note for note, count in ((skipped, self._skipped_bytes), (cut, self._cut)) if count]

    def process(self, data: Array) -> list[Frame]:
        self._held += data.tobytes()
        return self._take(min_bytes=2 * HEAD_BYTES + self._words)

    def flush(self) -> list[Frame]:
        frames = self._take(min_bytes=HEAD_BYTES + 1)
        self._skip(len(self._held))
        return frames

    def _take(self, min_bytes: int) -> list[Frame]:
        frames, held, size = [], self._held, HEAD_BYTES + self._words
        while len(held) >= min_bytes:
            if not (fields := self._fields()):
                following = held.find(MAGIC, 1)
                self._skip(following if following > 0 else len(held) - len(MAGIC))
                continue
            early = held.find(MAGIC, HEAD_BYTES, size + len(MAGIC) - 1)
            end = early if early > 0 else min(size, len(held))
            frames.append(
                Frame(np.frombuffer(held[HEAD_BYTES:end].ljust(self._words, b"\0"), np.uint8), *fields)
            )
            self._cut += end < size
            del held[:end]
        return frames

    def _fields(self) -> tuple[float, bool, float] | None:
        magic, version, in_sync, link, words, offset_s, snr_db = _FIELDS.unpack_from(self._held)
        check = int.from_bytes(self._held[_FIELDS.size : HEAD_BYTES], "little")
        if magic != MAGIC or check != zlib.crc32(self._held[: _FIELDS.size]):
            return None
        if version > FORMAT_VERSION:
            self._later_version = version
            return None
        is_ours = link.rstrip(b"\0") == self._link and words == self._words and abs(offset_s) < 1e9
        return (offset_s, in_sync, snr_db) if is_ours else None

    def _skip(self, count: int) -> None:
        self._skipped_bytes += count
        del self._held[:count]
