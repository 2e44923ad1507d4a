"""Making a link's kernels ready before a radio starts, since a radio cannot wait for them.

The signals here are the crudest that lock. The simulator's would cost seconds and 400 MB for its Earth.
"""

from functools import cache

import numpy as np

from dsp.arrays import Array
from dsp.tuner import Tuner
from frames.frame import Framing
from tirosdr.missions.noaa.apt import layout as apt
from tirosdr.model.known import link_named
from tirosdr.pipeline.receiver import Receiver

PERIODS = 5
OFFSET_HZ = 1e3
NOISE = 0.4
"""Enough to call on the methods for weak signals too."""
PHASE_RAD = 1.2


@cache
def warm_up(link: str) -> None:
    """Receive a few frames. The first time ever this compiles the kernels, and later it loads them."""
    declared, random = link_named(link), np.random.default_rng(0)
    rate_hz = declared.usual_rate_hz
    # These make the tuner shift and filter, as it will for a radio.
    receiver = Receiver(link, rate_hz, settings={"tuner.offset_hz": OFFSET_HZ, "tuner.bandwidth_hz": rate_hz})
    if declared.mend:  # A coded link then tries all its decoders on any signal.
        receiver.set("frames.sync_tolerance", receiver.settings["frames.sync_tolerance"].high)
    times_s = np.arange(round(declared.period_s * rate_hz)) / rate_hz
    phase_rad = _split_phase(declared.framing, times_s) if declared.framing else _subcarrier(times_s)
    for period in range(PERIODS):
        carrier_rad = 2 * np.pi * (2 * OFFSET_HZ) * (times_s + period * declared.period_s)
        noise = random.standard_normal(2 * len(times_s)).view(complex)
        receiver.process(np.exp(1j * (carrier_rad + phase_rad)) + NOISE * noise)
    receiver.flush()
    unfiltered = Tuner(rate_hz, rate_hz)  # One that only shifts has a kernel of its own.
    unfiltered.offset.set(OFFSET_HZ)
    unfiltered.process(np.ones(8, np.complex64))
    unfiltered.flush()


def _split_phase(framing: Framing, times_s: Array) -> Array:
    bits = np.random.default_rng(1).integers(0, 2, framing.frame_bits)
    bits[: framing.sync_bits] = [int(bit) for bit in f"{framing.sync:0{framing.sync_bits}b}"]
    halves = (2 * framing.bit_rate_hz * times_s).astype(int)
    return PHASE_RAD * (2 * (bits[halves // 2] ^ halves % 2) - 1)


def _subcarrier(times_s: Array) -> Array:
    return 0.5 * apt.DEVIATION_HZ / apt.SUBCARRIER_HZ * np.sin(2 * np.pi * apt.SUBCARRIER_HZ * times_s)
