"""Finding a carrier by the two sidebands of its subcarrier, which carry biphase data.

Only power counts, in cells of an eighth of the bit rate, so the carrier may sweep during a long look.
"""

from typing import NamedTuple

import numpy as np

from dsp.arrays import Array

CELLS_PER_BIT_RATE = 8
LOBE = np.arange(3, 11)
NULLS = np.concatenate([np.arange(-18, -14), np.arange(15, 19)])
"""In cells from the subcarrier. Biphase data has a lobe on each side, and nothing at twice its rate."""
BEYOND = np.concatenate([np.arange(-50, -10), np.arange(11, 51)])
MOST_BEYOND = 0.3
"""HRPT's pixels make a comb of lines, any two of which could pass for the lobes if there were no more."""
LEAST_BINS = 8
LINE_SIGMAS = 5
MOST_LINES = 64
PAIR_SIGMAS, LONE_SIGMAS = 2.5, 6
"""What each of two sidebands must reach, and what one must if the other is at the edge of the band."""
LEAST_CONTRAST = 0.1
LEAST_BALANCE = 0.7
EDGE = 0.45
"""Of the sample rate. From here on, a radio's filter may have taken a sideband."""


class Found(NamedTuple):
    frequency_hz: float
    power: float
    """Of the sidebands, above the noise."""


class Cells:
    """A power spectrum, from 0 Hz up and round through the negative frequencies, as means over cells."""

    def __init__(self, power: Array, rate_hz: float, bit_rate_hz: float) -> None:
        count = min(round(CELLS_PER_BIT_RATE * rate_hz / bit_rate_hz), len(power))
        edges = np.arange(count + 1) * len(power) // count
        means = np.add.reduceat(power, edges[:-1]) / np.diff(edges)
        # A clean signal has no floor, and its rounding errors must not pass for lines.
        self._power = means + 1e-7 * means.max() + 1e-300
        self._bins = len(power) / count
        self._sigma = np.sqrt(1.5 / self._bins)
        """Of the noise in one cell, relative to its mean. A taper makes three bins count for two."""
        self.rate_hz, self.cell_hz = rate_hz, rate_hz / count

    def lines_hz(self) -> Array:
        """The strongest first. The last is 0 Hz, where a carrier may have gone with the DC spike."""
        power, count = self._power, len(self._power)
        if self._bins < LEAST_BINS:
            return np.zeros(0)
        around = np.concatenate([power[-2:], power, power[:2]])
        is_line = power > (1 + LINE_SIGMAS * self._sigma) * np.maximum(around[:-4], around[4:])
        lines = np.flatnonzero(is_line & (power >= around[1:-3]) & (power > around[3:-1]))
        lines = lines[np.argsort(-power[lines])[:MOST_LINES]]
        return np.append((lines + count // 2) % count - count // 2 + 0.5, 0) * self.cell_hz

    def sidebands(self, carriers_hz: Array, subcarriers_hz: Array | float, tuned: bool = False) -> Array:
        """For each carrier and subcarrier, broadcast: the power of its sidebands, or 0 if it has none.

        Once the band has been ``tuned``, its edges may lie anywhere.
        """
        centres_hz = np.stack([carriers_hz + subcarriers_hz, carriers_hz - subcarriers_hz])
        centres = np.floor(centres_hz / self.cell_hz).astype(int)[..., np.newaxis]
        left, right, middle = (
            self._power.take(centres + offsets, mode="wrap").mean(axis=-1) for offsets in (-LOBE, LOBE, 0)
        )
        floor = np.median(self._power.take(centres + NULLS, mode="wrap"), axis=-1)
        lobe = np.minimum(left, right)
        contrast = np.log(lobe / floor)
        sigmas = (contrast > LEAST_CONTRAST) * contrast / (self._sigma / 2)
        # A hump could be anything, so one at least must have the right shape. A spur may spoil the other.
        shaped = (lobe > LEAST_BALANCE * np.maximum(left, right)) & (middle < (lobe + floor) / 2)
        beyond = self._power.take(centres + BEYOND, mode="wrap").mean(axis=-1)
        shaped &= beyond - floor < MOST_BEYOND * (lobe - floor)
        outside = np.abs(centres_hz) / self.rate_hz
        alone = (sigmas > LONE_SIGMAS) & shaped & (tuned | (outside < 0.5) & (outside[::-1] > EDGE))
        paired = (sigmas > PAIR_SIGMAS).all(axis=0) & shaped.any(axis=0)
        return (paired | alone.any(axis=0)) * (lobe - floor).clip(0).sum(axis=0)

    def carriers(self, subcarrier_hz: float, tuned: bool = False) -> list[Found]:
        """Right to a cell or two, with the strongest first."""
        lines_hz = self.lines_hz()
        power = self.sidebands(lines_hz, subcarrier_hz, tuned)
        return [Found(float(lines_hz[n]), float(power[n])) for n in np.argsort(-power) if power[n]]
