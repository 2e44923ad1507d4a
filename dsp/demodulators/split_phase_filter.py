"""The filter matched to one split-phase bit, at every fraction of a sample."""

from functools import lru_cache

import numpy as np

from dsp.arrays import Real
from dsp.filters import roll_off
from dsp.kernel import whole_lanes
from dsp.polyphase import PHASES

DESIGN_EBN0 = 4.0


def tap_count(samples_per_bit: float) -> int:
    return whole_lanes(1.2 * samples_per_bit + 8)


@lru_cache(maxsize=8)
def matched_filters(samples_per_bit: float, edge_bandwidth: float, bandwidth: float) -> Real:
    """``PHASES`` filters end to end. Filter p reads a bit centred (p + ½)/PHASES after its middle tap.

    A narrow recording smears each bit into its neighbours, which costs a plain matched filter 0.1 dB at
    2.4 Msps. These are the least-squares filters, w = (Σ pₖpₖᵀ + σ²I)⁻¹·p₀ over the pulses pₖ of nearby
    bits. ``edge_bandwidth`` is the transmitter's 3 dB point and ``bandwidth`` is ours, both in bit rates.
    """
    span_bits, per_bit = 64, 128
    frequency = np.fft.rfftfreq(span_bits * per_bit, 1 / per_bit)
    spectrum = 1j * np.sinc(frequency / 2) * np.sin(np.pi * frequency / 2)
    spectrum *= 2 ** (-0.5 * (frequency / edge_bandwidth) ** 2)
    spectrum *= roll_off(frequency, min(bandwidth, 0.47 * samples_per_bit), 0.06 * samples_per_bit)
    pulse = np.fft.fftshift(np.fft.irfft(spectrum))
    pulse /= np.sqrt(np.sum(pulse**2) * samples_per_bit / per_bit)

    count = tap_count(samples_per_bit)
    delays = (np.arange(PHASES)[:, np.newaxis, np.newaxis] + 0.5) / PHASES
    neighbours = np.arange(-4, 5)[:, np.newaxis]
    times = (np.arange(count) - count // 2 - delays) / samples_per_bit - neighbours
    pulses = np.interp(times, np.arange(len(pulse)) / per_bit - span_bits / 2, pulse)
    covariance = pulses.transpose(0, 2, 1) @ pulses + np.eye(count) / (2 * DESIGN_EBN0)
    return np.linalg.solve(covariance, pulses[:, 4, :, np.newaxis]).astype(np.float32).ravel()
