"""Taking spurs out of a band in which the signal has no lines of its own."""

import numpy as np

from dsp.arrays import Array, Iq
from dsp.block import Block, latest_heard
from dsp.filters import fast_size
from dsp.stage import Setting

BINS = 4096
SEGMENTS = 8  # Of each look. They leave noise within 6 dB of its median.
STEP_SEGMENTS = 14
QUICK_STEP_S = 0.008
LOOK_EVERY_S = 1.5
FLOOR_BINS = 64
_TAPER = (np.sin(np.pi * np.arange(0.5, BINS) / BINS) ** 2).astype(np.float32)


class SpurNotch(Block):
    """An adaptive notch filter for narrow spurs. It does nothing if there are none.

    The DC spike is left for the demodulator, which can take it out exactly.
    """

    def __init__(self, rate_hz: float) -> None:
        hop = STEP_SEGMENTS * BINS
        super().__init__(hop, BINS // 2, np.complex64, np.complex64, min(round(QUICK_STEP_S * rate_hz), hop))
        self.threshold = Setting(
            "threshold_db", "dB", 9, 6, 100, "How far a spur must stand out of the spectrum to be notched"
        )
        self._look_every = round(LOOK_EVERY_S * rate_hz)
        self._to_look = 0
        self._designed_for_db = self.threshold.value
        self._response: Array | None = None
        self._taps: Array | None = None

    def _step(self, window: Iq) -> Iq:
        self._to_look -= self._due
        if self._to_look <= 0 or self.threshold.value != self._designed_for_db:
            self._designed_for_db = self.threshold.value
            self._to_look, self._taps, self._response = self._look_every, self._design(window), None
        window = window[self._hop - self._due :]
        if self._taps is None:
            return window[self._margin : -self._margin].copy()
        size = fast_size(len(window))
        if self._response is None or len(self._response) != size:
            self._response = np.fft.fft(self._taps, size)
        spurs = np.fft.ifft(np.fft.fft(window, size) * self._response)[BINS : BINS + self._due]
        middle = window[self._margin : -self._margin]
        return middle - spurs * (middle != 0)

    def _design(self, window: Iq) -> Array | None:
        """Design a filter that passes only the spurs."""
        segments = latest_heard(window, SEGMENTS * BINS).reshape(SEGMENTS, BINS)
        segments = (segments - segments.mean()) * _TAPER
        segments *= 1 / (float(np.abs(segments.view(np.float32)).max()) + 1e-30)
        power = np.square(np.abs(np.fft.fft(segments))).sum(axis=0)
        floors = np.partition(power.reshape(-1, FLOOR_BINS), FLOOR_BINS // 2)[:, FLOOR_BINS // 2]
        # A line matters only beside the signal's own density, and its edges must not count as lines.
        floors = np.max([np.roll(floors, 1), np.roll(floors, -1), floors.clip(np.median(floors))], axis=0)
        excess = power / (floors.repeat(FLOOR_BINS) + 1e-30)
        lines = excess > 10 ** (self.threshold.value / 10)
        if not lines.any():
            return None
        lines = lines | np.roll(lines, 1) | np.roll(lines, -1)
        lines = lines | np.roll(lines, 1) | np.roll(lines, -1)
        return (np.fft.fftshift(np.fft.ifft(lines)) * _TAPER).astype(np.complex64)
