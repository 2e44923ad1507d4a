"""The constellation and the eye of a split-phase receiver, from its own carrier, clock and filter."""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dsp.arrays import Iq, Real
from dsp.carrier.residual import CarrierRecovery
from dsp.demodulators.split_phase import Clocked, SplitPhaseBits
from dsp.polyphase import filter_at

MAX_POINTS = 600
MAX_TRACES = 96
EYE_BITS = np.linspace(-1, 1, 129)  # The times along a trace, from the instant at which its bit is decided.


class Symbols(NamedTuple):
    """The constellation points and the eye traces of one step."""

    points: Iq  # The IQ with the carrier's phase removed, once per bit. The carrier lies along the real axis.
    eye: Real  # The matched filter's output at EYE_BITS, as (traces, times).


class SplitPhaseScope:
    """A probe that shows the latest bits of each step. The blocks do this work only for a scope.

    The quadrature arm is read through the matched filter, so it is the soft bit. The in-phase arm is read
    through the magnitude of the same taps, which passes the residual carrier and just as much noise.
    While the blocks are quick, the bits are newer than those decided, and their timing is provisional.
    It must be made before the first sample, and both blocks must run in one thread.
    """

    def __init__(
        self, carrier: CarrierRecovery, bits: SplitPhaseBits, show: Callable[[Symbols], object]
    ) -> None:
        self._show = show
        self._in_phase: deque[Real] = deque()
        self._first = 0  # The stream position of the oldest sample kept.
        carrier.on_in_phase = self._in_phase.append
        bits.on_clock = self._read

    def _read(self, step: Clocked) -> None:
        while len(self._in_phase) > 1 and self._first + len(self._in_phase[0]) <= step.first_sample:
            self._first += len(self._in_phase.popleft())
        centres = step.centres(MAX_POINTS)
        if not len(centres):
            return
        start, stop = int(centres[0]) - step.taps, int(centres[-1]) + step.taps
        in_phase = self._between(step.first_sample + start, step.first_sample + stop)
        sizes = np.abs(step.filters)
        gain = 1 / (sizes.mean() * step.taps)
        points = filter_at(in_phase, sizes, centres - start) + 1j * filter_at(
            step.window, step.filters, centres
        )
        times = centres[-MAX_TRACES:, np.newaxis] + EYE_BITS * step.bit_samples
        eye = filter_at(step.window, step.filters, times.ravel()).reshape(times.shape)
        self._show(Symbols(gain * points, gain * eye))

    def _between(self, start: int, stop: int) -> Real:
        """Return I at these stream positions, with zeros beyond its ends."""
        result, first = np.zeros(stop - start, np.float32), self._first
        for piece in self._in_phase:
            part = piece[max(start - first, 0) : max(stop - first, 0)]
            result[max(first - start, 0) :][: len(part)] = part
            first += len(piece)
        return result
