"""Carrier recovery for a subcarrier that lies far from its carrier, with nothing of use between them.

Only power counts, in cells of an eighth of the bit rate, so the carrier may sweep during a long look.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from dsp.angles import unit
from dsp.arrays import Array, Iq
from dsp.block import Block
from dsp.filters import fast_size, hann, peak_offset, smooth
from dsp.fourier import transform
from dsp.stage import Setting

CELLS_PER_BIT_RATE = 8
LOBE = np.arange(3, 11)
NULLS = np.concatenate([np.arange(-18, -14), np.arange(15, 19)])
"""In cells from the subcarrier. Biphase data has a lobe on each side, and nothing at twice its rate."""
BEYOND = np.concatenate([np.arange(-50, -10), np.arange(11, 51)])
MAX_BEYOND = 0.3
"""HRPT's pixels make a comb of lines, any two of which could pass for the lobes if there were no more."""
MIN_BINS = 8
LINE_SIGMAS = 5
MAX_LINES = 64
PAIR_SIGMAS, LONE_SIGMAS = 2.5, 6
"""What each of two sidebands must reach, and what one must if the other is at the edge of the band."""
MIN_CONTRAST = 0.1
MIN_BALANCE = 0.7
EDGE = 0.45  # Of the sample rate. From here on, a radio's filter may have taken a sideband.
WINDOW_S = 0.1
SAMPLES_PER_BIT = 36  # A biphase bit with sharp edges has a fiftieth of its energy outside even this band.
BANDWIDTHS_HZ = (25, 50, 100, 200, 400)
USUAL = 1
LINE_REACH_HZ = 5e3
LINE_WIDTH_HZ = 150  # Doppler sweeps the carrier over half of this within a window.
LINE_OVER_MEDIAN = 5
MIN_SIGMAS = 4
DC_CLEARANCE_HZ = 150
PAIR = np.dtype((np.complex64, 2))


class SidebandMatch(NamedTuple):
    """A carrier that has sidebands at the distance of the subcarrier."""

    frequency_hz: float
    power: float  # Of the sidebands, above the noise.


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
        """Return the lines, strongest first. The last is 0 Hz, where the DC spike may hide a carrier."""
        power, count = self._power, len(self._power)
        if self._bins < MIN_BINS:
            return np.zeros(0)
        around = np.concatenate([power[-2:], power, power[:2]])
        is_line = power > (1 + LINE_SIGMAS * self._sigma) * np.maximum(around[:-4], around[4:])
        lines = np.flatnonzero(is_line & (power >= around[1:-3]) & (power > around[3:-1]))
        lines = lines[np.argsort(-power[lines])[:MAX_LINES]]
        return np.append((lines + count // 2) % count - count // 2 + 0.5, 0) * self.cell_hz

    def sidebands(self, carriers_hz: Array, subcarriers_hz: Array | float, tuned: bool = False) -> Array:
        """Return the sidebands' power for each carrier and subcarrier, or 0 where there are none.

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
        sigmas = (contrast > MIN_CONTRAST) * contrast / (self._sigma / 2)
        # A hump could be anything, so one at least must have the right shape. A spur may spoil the other.
        shaped = (lobe > MIN_BALANCE * np.maximum(left, right)) & (middle < (lobe + floor) / 2)
        beyond = self._power.take(centres + BEYOND, mode="wrap").mean(axis=-1)
        shaped &= beyond - floor < MAX_BEYOND * (lobe - floor)
        outside = np.abs(centres_hz) / self.rate_hz
        alone = (sigmas > LONE_SIGMAS) & shaped & (tuned | (outside < 0.5) & (outside[::-1] > EDGE))
        paired = (sigmas > PAIR_SIGMAS).all(axis=0) & shaped.any(axis=0)
        return (paired | alone.any(axis=0)) * (lobe - floor).clip(0).sum(axis=0)

    def carriers(self, subcarrier_hz: float, tuned: bool = False) -> list[SidebandMatch]:
        """Find the carriers to within a cell or two, strongest first."""
        lines_hz = self.lines_hz()
        power = self.sidebands(lines_hz, subcarrier_hz, tuned)
        return [SidebandMatch(float(lines_hz[n]), float(power[n])) for n in np.argsort(-power) if power[n]]


class Sidebands(Block):
    """Carrier recovery that moves both sidebands to 0 Hz: x·exp(−jφ)·exp(∓j2π·subcarrier·t).

    One transform gives the search its spectrum, and all three narrow channels. They move together, so
    whatever bin a step takes for the carrier drops out again with the carrier's phase φ.
    """

    frequency_hz = 0.0
    locked = False

    def __init__(self, rate_hz: float, subcarrier_hz: float, bit_rate_hz: float, search_hz: float) -> None:
        size = fast_size(WINDOW_S * rate_hz)
        super().__init__(size * 3 // 4, size // 8, np.complex64, PAIR)
        self._input_rate_hz, self._subcarrier_hz, self._bit_rate_hz = rate_hz, subcarrier_hz, bit_rate_hz
        self._bin_hz = rate_hz / size
        self._size = size >> round(math.log2(rate_hz / (SAMPLES_PER_BIT * bit_rate_hz)))
        self.rate_hz = self._size * self._bin_hz
        # Whole cycles in every step, so that the subcarrier's phase runs on from one to the next.
        self._subcarrier = 4 * round(subcarrier_hz / self._bin_hz / 4)
        self.reach = Setting(
            "search_hz", "Hz", search_hz, 0, rate_hz / 2, "How far each way to look for the carrier"
        )
        self.bandwidth = Setting.carrier_bandwidth("bandwidth_hz", BANDWIDTHS_HZ)
        self._merits = np.zeros(len(BANDWIDTHS_HZ))
        self._dc, self._dc_steps = 0j, 0

    def _step(self, window: Iq) -> Iq:
        spectrum = transform(window)
        dc = complex(spectrum[0] - (spectrum[1] + spectrum[-1]) / 2)  # As under a Hann taper.
        spectrum[0] -= self._dc
        self._find(spectrum)
        if self.locked:
            self._weigh_bandwidths(spectrum)
            if abs(self.frequency_hz) > DC_CLEARANCE_HZ:
                self._dc_steps = min(self._dc_steps + 1, 8)
                self._dc += (dc - self._dc) / self._dc_steps
        best_hz = BANDWIDTHS_HZ[self._merits.argmax() if self._merits.any() else USUAL]
        bins = self._channels(spectrum, round(self.frequency_hz / self._bin_hz), self._size)
        bins[0] *= _smoother((self.bandwidth.value or best_hz) / self._bin_hz, self._size)
        carrier, upper, lower, _ = _samples(bins)[:, self._size // 8 : -self._size // 8]
        turns = unit(carrier).conj()
        return np.column_stack([upper * turns, lower * turns])

    def _channels(self, spectrum: Iq, centre: int, size: int) -> Iq:
        """Return the bins of the carrier and the sidebands. A fourth, empty row makes the FFT faster."""
        bins = np.zeros((4, size), np.complex64)
        for row, side in enumerate((0, 1, -1)):
            bins[row] = _around(spectrum, centre + side * self._subcarrier, size)
        return bins

    def _find(self, spectrum: Iq) -> None:
        """Where the sidebands are too faint to show, a carrier that was locked is still followed."""
        cells = Cells(np.square(np.abs(spectrum)), self._input_rate_hz, self._bit_rate_hz)
        found = cells.carriers(self._subcarrier_hz, tuned=True)
        found_hz = [hz for hz, _ in found if abs(hz) <= self.reach.value + cells.cell_hz]
        for rough_hz in found_hz[:1] + ([self.frequency_hz] if self.locked else []):
            if (line_hz := self._line_near(spectrum, round(rough_hz / self._bin_hz))) is not None:
                self.frequency_hz, self.locked = line_hz, True
                return
        self.locked = False

    def _line_near(self, spectrum: Iq, centre: int) -> float | None:
        """The sidebands' product is a tone at twice the carrier. No spur, spike or ranging tone has that."""
        size, taps = self._size // 8, hann(LINE_WIDTH_HZ / self._bin_hz)
        reach = int(LINE_REACH_HZ / self._bin_hz)
        places = np.arange(-reach, reach + 1)
        _, upper, lower, _ = _scaled(_samples(self._channels(spectrum, centre, size)))
        level = smooth(np.abs(_scaled(spectrum.take(centre + places, mode="wrap"))) ** 2, taps)
        mirrored = smooth(np.fft.fftshift(np.abs(np.fft.fft(upper * lower)) ** 2), taps)[
            size // 2 + 2 * places
        ]
        merit = (level > LINE_OVER_MEDIAN * np.median(level)) * level**0.25 * mirrored
        if not merit[1:-1].any():
            return None
        best = 1 + int(merit[1:-1].argmax())
        first = max(best - len(taps) // 2, 1)
        peak = first + int(level[first:-1][: len(taps)].argmax())
        return float(centre + places[peak] + peak_offset(*level[peak - 1 : peak + 2])) * self._bin_hz

    def _weigh_bandwidths(self, spectrum: Iq) -> None:
        """Score each bandwidth by how well its phase matches that of the sidebands' product."""
        size = self._size // 8
        bins = _scaled(self._channels(spectrum, round(self.frequency_hz / self._bin_hz), size))
        gains = np.array([_smoother(bandwidth_hz / self._bin_hz, size) for bandwidth_hz in BANDWIDTHS_HZ])
        rows = _samples(np.concatenate([bins[1:], bins[0] * gains]))[:, size // 8 : -size // 8]
        product = rows[0] * rows[1]
        sigmas = np.abs(unit(rows[3:]).conj() ** 2 @ product) / (np.linalg.norm(product) + 1e-30)
        if sigmas.max() > MIN_SIGMAS:  # One sideband alone cannot tell.
            self._merits = 0.98 * self._merits + sigmas / sigmas.max()


@lru_cache(maxsize=16)
def _smoother(bandwidth_bins: float, size: int) -> Array:
    """Return a Gaussian response of that noise bandwidth."""
    widths = np.fft.fftfreq(size, bandwidth_bins / size)
    return (np.exp(-np.pi / 8 * widths**2) * (np.abs(widths) < 7)).astype(np.float32)


def _around(spectrum: Iq, centre: int, size: int) -> Iq:
    """Return ``count`` bins in FFT order, with the given bin at 0 Hz."""
    return spectrum.take(_places(size) + centre, mode="wrap")


@lru_cache(maxsize=8)
def _places(size: int) -> Array:
    return np.fft.ifftshift(np.arange(size) - size // 2)


def _samples(bins: Array) -> Array:
    return np.fft.ifft(bins, norm="ortho")


def _scaled(values: Iq) -> Iq:
    """Scale the values so that their products neither overflow nor vanish."""
    return values / (np.abs(values).max() + np.float32(1e-30))
