"""Tones in a short stretch of real samples."""

import numpy as np

from dsp.arrays import Array
from dsp.filters import peak_offset

FLOOR_REACH = 0.2


def strongest_lines(
    values: Array, rate_hz: float, near_hz: float, reach: float, over_median: float
) -> list[tuple[float, float]]:
    """The frequency of each line within a share of ``near_hz``, and its power over the median around it."""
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
    return [
        (float(peak + peak_offset(*power[peak - 1 : peak + 2] ** 0.25)) * bin_hz, float(power[peak] / floor))
        for peak in peaks[np.argsort(-power[peaks])[:4]]
    ]
