"""The base of the blocks that follow a carrier, and must keep it while the tuner before them is moved."""

from abc import abstractmethod
from collections import deque

import numpy as np
from numpy.typing import DTypeLike

from dsp.angles import phasors
from dsp.arrays import Array, Iq
from dsp.block import Block


class TunedBlock(Block):
    """Where the tuning changes, the samples in hand are turned as if it had always been the new one.

    The window then holds one unbroken carrier, at a frequency that is known, so there is nothing to regain.
    """

    frequency_hz = 0.0
    locked = False

    def __init__(self, rate_hz: float, hop: int, margin: int, gives: DTypeLike, quick_hop: int) -> None:
        super().__init__(hop, margin, np.complex64, gives, quick_hop)
        self._rate_hz = rate_hz
        self._shifts: deque[tuple[int, float]] = deque()
        self._moved_hz = 0.0
        """All the shifts so far."""
        self._taken = 0

    def expect_shift(self, sample: int, shift_hz: float) -> None:
        """From this sample of the stream on, the tuning is so much higher. Any thread may call this."""
        self._shifts.append((sample, shift_hz))

    def process(self, samples: Iq) -> Array:
        outputs = []
        while self._shifts and self._shifts[0][0] < self._taken + len(samples):
            sample, shift_hz = self._shifts.popleft()
            before, samples = np.split(samples, [max(sample - self._taken, 0)])
            outputs.append(super().process(before))
            self._taken += len(before)
            self._shift(shift_hz)
        self._taken += len(samples)
        return self._join([*outputs, super().process(samples)])

    @abstractmethod
    def _give_up_dc(self) -> complex:
        """Forget the DC spike and return it. A tuner that shifts removes the spike by itself."""

    def _shift(self, shift_hz: float) -> None:
        held = self._window[: self._filled]
        held -= np.complex64(self._give_up_dc())
        held *= phasors(np.arange(len(held), 0, -1) * (shift_hz / self._rate_hz))
        self._moved_hz += shift_hz
        if self.locked:
            self.frequency_hz -= shift_hz
