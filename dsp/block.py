"""The base of every block: it cuts a stream into fixed steps, whatever chunks the stream comes in."""

import math
from abc import abstractmethod
from collections import deque

import numpy as np
from numpy.typing import DTypeLike

from dsp.angles import phasors
from dsp.arrays import Array, Iq
from dsp.stage import Stage


def latest_heard(window: Array, count: int) -> Array:
    """Return the last so many samples, or those before the silence of a gap or of the stream's end."""
    end = len(window) - (0 if window[-1] else int((window[::-1] != 0).argmax()))
    return window[max(end - count, 0) :][:count]


class Block(Stage):
    """A block calls ``_step`` once per ``hop`` samples, with ``margin`` samples before and after them.

    Seeing the future lets a block smooth where a loop could only follow: it has no lag, nothing to pull
    in, and half a loop's noise. Fixed steps make the output independent of the caller's chunk sizes.
    A block's ``Setting`` attributes are its controls.

    While ``quick`` is set, the same window moves on by only ``quick_hop`` samples. That is more work for
    estimates of the same quality, but the output flows evenly and a changed setting is felt sooner.
    """

    def __init__(
        self, hop: int, margin: int, takes: DTypeLike, gives: DTypeLike, quick_hop: int | None = None
    ) -> None:
        self.quick = False
        self._hop = hop
        self._quick_hop = quick_hop or hop
        self._due = hop  # How far the window has moved since the last step.
        self._margin = margin
        self._early = 0
        """How far into the last margin the output has already gone, in a block that does so while quick."""
        self._window = np.zeros(hop + 2 * margin, takes)
        self._filled = margin
        self._nothing = np.zeros(0, gives)

    @abstractmethod
    def _step(self, window: Array) -> Array:
        """Return the output for the ``_due`` samples before the last margin. Do not keep the window."""

    @property
    def _news(self) -> float:
        """The length of this step as a share of a whole one, which scales the running averages."""
        return self._due / self._hop

    def process(self, samples: Array) -> Array:
        """Take any number of samples, and return the output that they complete."""
        outputs = []
        while len(samples):
            room = len(self._window) - self._filled
            taken, samples = samples[:room], samples[room:]
            self._window[self._filled : self._filled + len(taken)] = taken
            self._filled += len(taken)
            if self._filled == len(self._window):
                outputs.append(self._advance())
        return self._join(outputs)

    def flush(self) -> Array:
        """End the stream, and return the output that was waiting for its future."""
        outputs = []
        end = self._filled
        while (waiting := end - self._margin - self._hop + self._due - self._early) > 0:
            self._window[end:] = 0
            due, output = self._due, self._advance()
            outputs.append(output[: math.ceil(len(output) * waiting / due)])
            end -= self._due
        self._window[:] = 0
        self._filled, self._due, self._early = self._margin, self._hop, 0
        return self._join(outputs)

    def _advance(self) -> Array:
        output = self._step(self._window)
        self._due = self._quick_hop if self.quick else self._hop
        self._filled = len(self._window) - self._due
        self._window[: self._filled] = self._window[self._due :]
        return output

    def _join(self, outputs: list[Array]) -> Array:
        return outputs[0] if len(outputs) == 1 else np.concatenate([self._nothing, *outputs])


class TunedBlock(Block):
    """A block that can be retuned. It rotates the samples that it holds to the new frequency.

    The window then holds one unbroken carrier, at a frequency that is known, so there is nothing to regain.
    """

    frequency_hz = 0.0
    locked = False

    def __init__(self, rate_hz: float, hop: int, margin: int, gives: DTypeLike, quick_hop: int) -> None:
        super().__init__(hop, margin, np.complex64, gives, quick_hop)
        self._rate_hz = rate_hz
        self._shifts: deque[tuple[int, float]] = deque()
        self._moved_hz = 0.0  # All the shifts so far.
        self._taken = 0

    def expect_shift(self, sample: int, shift_hz: float) -> None:
        """Note that the tuning rises by this much from this sample on. Any thread may call this."""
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
