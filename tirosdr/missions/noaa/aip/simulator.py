"""Simulated AIP frames."""

from functools import lru_cache

import numpy as np

from frames.bits import to_words
from tirosdr.instruments.microwave.simulator import amsu_words, as_bytes, mhs_packet
from tirosdr.missions.noaa.tip import layout as tip
from tirosdr.model import Array, Satellite


def aip_frame(number: int, satellite: Satellite) -> Array:
    """Return the 104 bytes of a frame. Frame 0 starts a cycle and a TIP major frame."""
    return aip_cycle(number // 80, satellite.name)[number % 80].copy()


@lru_cache(maxsize=4)
def aip_cycle(cycle: int, satellite: str, jitter_s: float = 0.0) -> Array:
    """Return 80 frames. AMSU-A's words may be up to ``jitter_s`` late, which moves the fill."""
    random = np.random.default_rng([8, cycle % 2**32])
    frames = np.zeros((80, 104), np.uint8)
    frames[:, :2] = 0xF3, 0x6B
    frames[:, 4], frames[:, 5] = np.arange(80), cycle % 4
    a1, a2 = amsu_words(cycle, satellite, random, jitter_s)
    frames[:, 8:34], frames[:, 34:48] = a1.reshape(80, -1), a2.reshape(80, -1)
    if satellite in ("noaa-15", "noaa-16", "noaa-17"):  # AMSU-B's layout is not known.
        frames[:, 48:98] = random.integers(0, 256, (80, 50))
    else:  # The MHS interface runs two frames behind.
        frames[:, 7] = (np.arange(80) - 2) % 80
        frames[:, 48:98] = np.vstack(
            [_mhs_cycle(cycle - 1, satellite)[78:], _mhs_cycle(cycle, satellite)[:78]]
        )
        frames[2::20, 98:102] = as_bytes([cycle + 1000], ">u4")
    frames[:, 103] = to_words(tip.parity_bits(frames), 6)[:, 0]
    frames.flags.writeable = False
    return frames


@lru_cache(maxsize=4)
def _mhs_cycle(cycle: int, satellite: str) -> Array:
    """Return 50 bytes for each frame. Each scan is sent during the next, after its start time."""
    stream = np.zeros(4000, np.uint8)
    for scan, start in enumerate((48, 1382, 2714), 3 * cycle - 1):
        clock = round((8000 + scan * 8 / 3) * 65_536)
        stream[start - 6 : start] = as_bytes([clock], ">i8")[2:]
        stream[start : start + 1286] = mhs_packet(scan, satellite)
    return stream.reshape(80, 50)
