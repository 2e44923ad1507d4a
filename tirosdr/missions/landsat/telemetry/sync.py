"""Finding Landsat's telemetry frames in bits that are plain (NRZ-L) or differential (NRZ-M)."""

from dataclasses import replace

import numpy as np

from dsp.stage import Stage
from frames import soft_bits
from frames.sync import TOLERANCE, FrameSync
from tirosdr.missions.landsat.telemetry.layout import FRAMING, are_telemetry
from tirosdr.model import Array, Frame

LOOK_BITS = 16 * FRAMING.frame_bits
HINT_ERRORS = 3


class NrzmDecoder(Stage):
    """A differential decoder from NRZ-M to NRZ-L. Each bit keeps its level's size, which shows the SNR."""

    def __init__(self) -> None:
        self._last = np.full(1, -1, np.float32)

    def process(self, soft: Array) -> Array:
        levels = np.concatenate([self._last, soft], dtype=np.float32)
        self._last = levels[-1:]
        return levels[1:] * np.copysign(np.float32(1), -levels[:-1])

    def flush(self) -> Array:
        return np.zeros(0, np.float32)


class TelemetrySync(Stage):
    """A frame synchroniser that tries NRZ-L and NRZ-M, and keeps the first that gives counting frames.

    Files of far faster links pass through here too, so frame sync runs only where two syncs hint at a frame.
    """

    def __init__(self, tolerance: float = TOLERANCE) -> None:
        self._tolerance = tolerance
        self._sync: FrameSync | None = None
        self._changes: NrzmDecoder | None = None
        self._held = np.zeros(0, np.float32)
        self._passed = 0  # The bits before those held.

    def process(self, soft: Array) -> list[Frame]:
        if self._sync:
            return self._timed(self._sync.process(self._changes.process(soft) if self._changes else soft))
        self._held = np.concatenate([self._held, soft], dtype=np.float32)
        # Each look takes in the one before it, so that the frames which lead up to a find are kept.
        while len(self._held) >= 2 * LOOK_BITS:
            if self._settle(self._held[: 2 * LOOK_BITS]):
                return self.process(self._held)
            self._held, self._passed = self._held[LOOK_BITS:], self._passed + LOOK_BITS
        return []

    def flush(self) -> list[Frame]:
        frames = self.process(self._held) if not self._sync and self._settle(self._held) else []
        return frames + (self._timed(self._sync.flush()) if self._sync else [])

    def _settle(self, soft: Array) -> bool:
        for changes, bits in ((None, soft), (NrzmDecoder(), NrzmDecoder().process(soft))):
            if _hints_at_frames(bits):
                trial = FrameSync(FRAMING, self._tolerance)
                frames = trial.process(bits) + trial.flush()
                if frames and are_telemetry(np.array([frame.words for frame in frames])):
                    self._sync, self._changes = FrameSync(FRAMING, self._tolerance), changes
                    return True
        return False

    def _timed(self, frames: list[Frame]) -> list[Frame]:
        passed_s = self._passed / FRAMING.bit_rate_hz
        return [replace(frame, offset_s=frame.offset_s + passed_s) for frame in frames]


def _hints_at_frames(soft: Array) -> bool:
    hits = soft_bits.find_syncs(soft, np.uint64(FRAMING.sync), FRAMING.sync_bits, HINT_ERRORS).tolist()
    return not {hit + 2 * FRAMING.frame_bits for hit in hits}.isdisjoint(hits)
