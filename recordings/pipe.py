"""Standard input and named pipes, which give their bytes once and may keep us waiting."""

import queue
import threading
from collections.abc import Callable
from typing import BinaryIO

from recordings.source import BLOCK_BYTES, Source

KEPT_BYTES = 1 << 26
"""This much can be looked through, to find the format and the rate, before the decoding starts."""
POLL_S = 0.1


class Pipe(Source):
    """A source that can be read only once, such as standard input."""

    def __init__(self, name: str, connect: Callable[[], BinaryIO]) -> None:
        self.name = name
        self._kept = bytearray()
        self._first = 0  # The offset of the first byte kept.
        self._begun = self._ended = False
        self._arrivals: queue.Queue[bytes | OSError] = queue.Queue(16)
        # A read cannot be interrupted, so it is left to a thread that nobody waits for.
        threading.Thread(target=self._fetch, args=(connect,), daemon=True).start()

    def _fetch(self, connect: Callable[[], BinaryIO]) -> None:
        try:
            with connect() as stream:
                while block := stream.read(BLOCK_BYTES):
                    self._arrivals.put(block)
            self._arrivals.put(b"")
        except OSError as error:
            self._arrivals.put(error)

    def read_into(self, offset: int, buffer: memoryview) -> int:
        if offset < self._first:
            raise OSError("a pipe can be read only once")
        stop = offset + len(buffer) if self._begun else min(offset + len(buffer), KEPT_BYTES)
        while offset < stop and self._first + len(self._kept) < stop and not self._ended:
            self._wait()
        if self._begun:
            del self._kept[: offset - self._first]
            self._first = offset
        data = self._kept[offset - self._first : stop - self._first]
        buffer[: len(data)] = data
        return len(data)

    def _wait(self) -> None:
        try:
            arrival = self._arrivals.get(timeout=POLL_S)
        except queue.Empty:
            return
        if isinstance(arrival, OSError) or not arrival:
            self._ended = True
        if isinstance(arrival, OSError):
            raise arrival
        self._kept += arrival

    @property
    def share_read(self) -> None:
        return None

    def begin(self) -> None:
        self._begun = True

    def interrupt(self) -> None:
        self._ended = True
