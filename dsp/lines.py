"""Lines in the spectrum of some power of a signal, which show its carrier and its clock."""

import numpy as np

from dsp.arrays import Array
from dsp.filters import hann, peak_offset, smooth

LINE_BINS = 6  # Doppler and phase noise spread a line, so its power is gathered over a few bins.
FLOOR_BINS = 128
FLOOR_REACH = 0.2


def gathered_power(values: Array) -> Array:
    power = np.square(np.abs(np.fft.fft(values.astype(np.complex64, copy=False))))
    return smooth(np.pad(power, LINE_BINS, mode="wrap"), hann(LINE_BINS))[LINE_BINS:-LINE_BINS]


def clarity_of(values: Array) -> Array:
    """Return each bin's gathered power over that of the noise around it."""
    power = gathered_power(values)
    some = np.resize(power, (-(-len(power) // FLOOR_BINS), FLOOR_BINS))[:, ::4]
    floors = np.partition(some, FLOOR_BINS // 8, axis=1)[:, FLOOR_BINS // 8].repeat(FLOOR_BINS)[: len(power)]
    return power / (np.maximum(floors, 1e-3 * power.mean()) + 1e-30)


def peak_near(values: Array, place: float, reach: float) -> tuple[float, float]:
    """Return the fractional position and the height of the highest bin within range. Bins wrap round."""
    places = np.arange(int(place - reach) - 1, int(place + reach) + 3)
    top = int(places[values.take(places, mode="wrap").argmax()])
    left, height, right = values.take(top + np.arange(-1, 2), mode="wrap")
    return top + peak_offset(left, height, right), float(height)


def clock_line(values: Array, cycles: float, reach: float) -> tuple[float, float]:
    """Find the clock's line near ``cycles`` a sample. Return its frequency over that, and its clarity."""
    nominal = cycles * len(values)
    place, clarity = peak_near(clarity_of(values - values.mean()), nominal, reach * nominal)
    return place / nominal, clarity


def strongest_lines(
    values: Array, rate_hz: float, near_hz: float, reach: float, over_median: float
) -> list[tuple[float, float]]:
    """Return the frequency of each line near ``near_hz``, and its power over the median around it."""
    bin_hz = rate_hz / (2 * len(values))
    power = np.abs(np.fft.rfft(values - values.mean(), 2 * len(values), norm="ortho")).astype(float) ** 2

    def within(share: float) -> Array:
        return np.arange(
            int((1 - share) * near_hz / bin_hz), min(int((1 + share) * near_hz / bin_hz) + 2, len(power) - 1)
        )

    places = within(reach)
    if not len(places):
        return []
    floor = np.sort(power[within(FLOOR_REACH)])[len(within(FLOOR_REACH)) // 2] + 1e-100
    level = power[places]
    peaks = places[(level > over_median * floor) & (level > power[places - 1]) & (level >= power[places + 1])]
    exact = {n: n + peak_offset(*power[n - 1 : n + 2] ** 0.25) for n in peaks[np.argsort(-power[peaks])[:4]]}
    return [(float(place) * bin_hz, float(power[n] / floor)) for n, place in exact.items()]
