"""Telling the residual carrier of a split-phase signal from every other line in the spectrum."""

from typing import NamedTuple

import numpy as np

from dsp.angles import unit
from dsp.arrays import Iq
from dsp.filters import peak_offset

MOST_BITS = 4096
MOST_CANDIDATES = 12
LINE_OVER_MEDIAN = 3.3
"""In amplitude. Noise reaches this in one bin in two thousand."""
LEAST_SYMMETRY = 3.6
"""In standard deviations. Noise reaches this for one candidate in 400,000."""


class Carrier(NamedTuple):
    frequency_hz: float
    data_axis: complex
    """The direction along which the data moves, at the middle of the samples searched. Its sign is free."""


class CarrierSearch:
    """Picks the line f that maximises |Σ X(f+ν)·X(f−ν)| over the data's band.

    Real data on a carrier has sidebands that mirror each other about it. A DC spike, a spur or a sideband
    has no such pair, however strong it is. Only the phases of X count, so other lines cannot fake one.
    """

    def __init__(self, rate_hz: float, bit_rate_hz: float, most_samples: int) -> None:
        most_samples = min(most_samples, int(MOST_BITS * rate_hz / bit_rate_hz))
        self.samples = max(size << (most_samples // size).bit_length() - 1 for size in (4, 5, 6))
        self.bin_hz = rate_hz / self.samples
        self._taper = np.sin(np.pi * (np.arange(self.samples) + 0.5) / self.samples).astype(np.float32)
        # In bins of the padded transform. Every other one is enough, since neighbours repeat each other.
        self._sidebands = 2 * np.arange(
            int(0.25 * bit_rate_hz / self.bin_hz), int(1.35 * bit_rate_hz / self.bin_hz)
        )
        # The taper makes each product count for two thirds of an independent one.
        self._deviation = np.sqrt(1.5 * len(self._sidebands))

    def find(self, iq: Iq, reach_hz: float) -> Carrier | None:
        """The carrier within ±reach in ``self.samples`` samples that have had their mean removed."""
        spectrum = np.fft.fft(iq * self._taper, 2 * self.samples, norm="ortho")
        reach = min(int(2 * reach_hz / self.bin_hz) + 2, self.samples - 1)
        level = np.abs(spectrum[np.arange(-reach, reach + 1)])
        inner = level[1:-1]
        floor = LINE_OVER_MEDIAN * np.partition(level, reach)[reach]
        lines = 1 + np.flatnonzero((inner > floor) & (inner > level[:-2]) & (inner >= level[2:]))
        lines = lines[np.argsort(-level[lines])[:MOST_CANDIDATES]]
        # A carrier at 0 Hz went with the mean, but its sidebands are still there.
        centres = np.append(lines - reach, 0)[:, np.newaxis]
        upper = spectrum.take(centres + self._sidebands, mode="wrap")
        lower = spectrum.take(centres - self._sidebands, mode="wrap")
        products = upper * lower
        by_phase, by_strength = unit(products).sum(axis=1), products.sum(axis=1)
        mirrored = np.abs(by_phase) > max(LEAST_SYMMETRY * self._deviation, 0.4 * np.abs(by_phase).max())
        symmetry = by_phase
        if not mirrored.any():
            # Data that repeats has only a few lines for sidebands, so then their strength must count.
            most = np.linalg.norm(upper, axis=1) * np.linalg.norm(lower, axis=1)
            mirrored = (
                np.abs(by_strength) > 1.5 * LEAST_SYMMETRY * self._deviation / len(self._sidebands) * most
            )
            symmetry = by_strength
        if not mirrored.any():
            return None
        # Such lines also mirror each other about one of their own, but less strongly than about the carrier.
        best = int((np.abs(by_strength) * mirrored).argmax())
        centre = int(centres[best, 0])
        between = peak_offset(*level[lines[best] - 1 : lines[best] + 2]) if best < len(lines) else 0
        at_middle = complex(symmetry[best]) * (-1) ** centre
        return Carrier((centre + between) * self.bin_hz / 2, (at_middle / abs(at_middle)) ** 0.5)
