"""Carrier recovery for a subcarrier that lies far from its carrier, with nothing of use between them."""

import math
from functools import lru_cache

import numpy as np

from dsp.angles import unit
from dsp.arrays import Array, Iq
from dsp.block import Block
from dsp.carrier.sideband_search import Cells
from dsp.filters import fast_size, hann, peak_offset, smooth
from dsp.fourier import transform
from dsp.settings import Setting

WINDOW_S = 0.1
SAMPLES_PER_BIT = 36
"""A biphase bit with sharp edges has a fiftieth of its energy outside even this band."""
BANDWIDTHS_HZ = (25, 50, 100, 200, 400)
USUAL = 1
LINE_REACH_HZ = 5e3
LINE_WIDTH_HZ = 150
"""Doppler sweeps the carrier over half of this within a window."""
LINE_OVER_MEDIAN = 5
LEAST_SIGMAS = 4
DC_CLEARANCE_HZ = 150
PAIR = np.dtype((np.complex64, 2))


class Sidebands(Block):
    """The upper and the lower sideband in two columns, each moved to 0 Hz: x·exp(−jφ)·exp(∓j2π·subcarrier·t).

    One transform gives the search its spectrum, and all three narrow channels. They move together, so
    whatever bin a step takes for the carrier drops out again with the carrier's phase φ.
    """

    frequency_hz = 0.0
    locked = False

    def __init__(self, rate_hz: float, subcarrier_hz: float, bit_rate_hz: float, reach_hz: float) -> None:
        size = fast_size(WINDOW_S * rate_hz)
        super().__init__(size * 3 // 4, size // 8, np.complex64, PAIR)
        self._input_rate_hz, self._subcarrier_hz, self._bit_rate_hz = rate_hz, subcarrier_hz, bit_rate_hz
        self._bin_hz = rate_hz / size
        self._size = size >> round(math.log2(rate_hz / (SAMPLES_PER_BIT * bit_rate_hz)))
        self.rate_hz = self._size * self._bin_hz
        # Whole cycles in every step, so that the subcarrier's phase runs on from one to the next.
        self._subcarrier = 4 * round(subcarrier_hz / self._bin_hz / 4)
        self.reach = Setting(
            "search_hz", "Hz", reach_hz, 0, rate_hz / 2, "How far each way to look for the carrier"
        )
        self.bandwidth = Setting(
            "bandwidth_hz",
            "Hz",
            0,
            BANDWIDTHS_HZ[0],
            BANDWIDTHS_HZ[-1],
            "Noise bandwidth of carrier tracking; wider follows more phase noise",
            automatic=True,
        )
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
        """The carrier's bins, each sideband's and an empty row: NumPy transforms four faster than three."""
        bins = np.zeros((4, size), np.complex64)
        for row, side in enumerate((0, 1, -1)):
            bins[row] = _around(spectrum, centre + side * self._subcarrier, size)
        return bins

    def _find(self, spectrum: Iq) -> None:
        """Where the sidebands are too faint to show, a carrier that was locked is still followed."""
        cells = Cells(np.square(np.abs(spectrum)), self._input_rate_hz, self._bit_rate_hz)
        found = cells.carriers(self._subcarrier_hz, tuned=True)
        found_hz = [hz for hz, _ in found if abs(hz) <= self.reach.value + cells.cell_hz]
        for rough_hz in found_hz[:1] + [self.frequency_hz] * self.locked:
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
        """Credit each by how well its phase undoes that of the sidebands' product, in which no spur is."""
        size = self._size // 8
        bins = _scaled(self._channels(spectrum, round(self.frequency_hz / self._bin_hz), size))
        gains = np.array([_smoother(bandwidth_hz / self._bin_hz, size) for bandwidth_hz in BANDWIDTHS_HZ])
        rows = _samples(np.concatenate([bins[1:], bins[0] * gains]))[:, size // 8 : -size // 8]
        product = rows[0] * rows[1]
        sigmas = np.abs(unit(rows[3:]).conj() ** 2 @ product) / (np.linalg.norm(product) + 1e-30)
        if sigmas.max() > LEAST_SIGMAS:  # One sideband alone cannot tell.
            self._merits = 0.98 * self._merits + sigmas / sigmas.max()


@lru_cache(maxsize=16)
def _smoother(bandwidth_bins: float, size: int) -> Array:
    """A Gaussian response of that noise bandwidth."""
    widths = np.fft.fftfreq(size, bandwidth_bins / size)
    return (np.exp(-np.pi / 8 * widths**2) * (np.abs(widths) < 7)).astype(np.float32)


def _around(spectrum: Iq, centre: int, size: int) -> Iq:
    """So many bins, in the order of a transform that has this one at 0 Hz."""
    return spectrum.take(_places(size) + centre, mode="wrap")


@lru_cache(maxsize=8)
def _places(size: int) -> Array:
    return np.fft.ifftshift(np.arange(size) - size // 2)


def _samples(bins: Array) -> Array:
    return np.fft.ifft(bins, norm="ortho")


def _scaled(values: Iq) -> Iq:
    """So that their products neither overflow nor vanish."""
    return values / (np.abs(values).max() + np.float32(1e-30))
