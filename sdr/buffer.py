"""The bounded queue between a thread that must never wait and one that may be slow."""

import threading
from collections import deque
from typing import NamedTuple

from recordings.raw import FORMATS
from recordings.recording import Array
from sdr.radio import StreamShape

MAX_S = 10.0
MAX_BYTES = 128 << 20


class Piece(NamedTuple):
    """Some samples, or a gap where samples were lost."""

    samples: int
    values: Array | None = None  # I and Q in turn, as the radio gave them. None for a gap.


class Buffer:
    """A queue of samples. What does not fit becomes a gap of the same length, so the time stays right."""

    def __init__(self, shape: StreamShape) -> None:
        self._max_samples = min(MAX_S * shape.rate_hz, MAX_BYTES / FORMATS[shape.format].sample_bytes)
        self._pieces: deque[Piece] = deque()
        self._changed = threading.Condition()
        self._samples = 0
        self._dropping = False
        self._ended = False
        self.overflows = 0

    def put(self, piece: Piece) -> Piece:
        """Add a piece without waiting. Return the piece, or the gap that replaced it."""
        with self._changed:
            if piece.values is not None:
                # Drop until half is free: one long gap spoils fewer frames than many short ones.
                room = self._max_samples / 2 if self._dropping else self._max_samples
                full = self._samples > 0 and self._samples + piece.samples > room
                self.overflows += full and not self._dropping
                self._dropping = full
                if full:
                    piece = Piece(piece.samples)
                else:
                    self._samples += piece.samples
            if piece.values is None and self._pieces and self._pieces[-1].values is None:
                self._pieces[-1] = Piece(self._pieces[-1].samples + piece.samples)
            else:
                self._pieces.append(piece)
            self._changed.notify()
        return piece

    def get(self, timeout_s: float | None = None) -> Piece | None:
        """Return the oldest piece, or None when none is left after ``end``. It can time out."""
        with self._changed:
            if not self._changed.wait_for(lambda: self._pieces or self._ended, timeout_s):
                raise TimeoutError
            if not self._pieces:
                return None
            piece = self._pieces.popleft()
            if piece.values is not None:
                self._samples -= piece.samples
            return piece

    def end(self) -> None:
        with self._changed:
            self._ended = True
            self._changed.notify_all()
