"""Simulated TIP frames."""

from datetime import timedelta
from functools import lru_cache

import numpy as np

from frames.bits import to_words
from tirosdr.instruments.hirs import layout as hirs
from tirosdr.instruments.msu import layout as msu
from tirosdr.instruments.ssu import layout as ssu
from tirosdr.instruments.tovs.simulator import hirs_scans, msu_scans, ssu_scans
from tirosdr.missions.noaa.tip import layout as tip
from tirosdr.model import Array, Satellite
from tirosdr.simulate.transmitter import Spacecraft

CYCLE = tip.FRAMES_PER_CYCLE


def tip_frame(craft: Spacecraft, number: int) -> Array:
    """Make a frame. Its housekeeping changes slowly, and bytes that are not a sounder's are random."""
    frame = np.random.default_rng([craft.seed, number]).integers(0, 256, 104, np.uint8)
    counters = int(tip.counters_of(np.array(number)))
    identifier = craft.satellite.properties.get("tip_id", 0)
    frame[:8] = 0xED, 0xE2, identifier, counters >> 9 << 2, counters >> 8 & 1, counters & 255, 8, 32
    frame[8:16] = np.arange(8) * 29 + number % 32
    frame[[*range(46, 52), *range(96, 102)]] = 0
    positions, data = _cycle(number // CYCLE, craft.satellite)
    frame[positions] = data[number % CYCLE]
    if number % tip.FRAMES_PER_MAJOR == 0:
        day, ms = clock(craft, number / 10)
        frame[tip.TIME_CODE] = list((day << 31 | tip.TIME_CODE_SPARE << 27 | ms).to_bytes(5, "big"))
    frame[-1] = to_words(tip.parity_bits(frame[np.newaxis]), 6)[0, 0] | frame[-1] & 0xC0
    return frame


def clock(craft: Spacecraft, elapsed_s: float) -> tuple[int, int]:
    """Return the day of the year and the millisecond of the day."""
    time = craft.start + timedelta(milliseconds=round(1000 * elapsed_s))
    midnight = time.replace(hour=0, minute=0, second=0, microsecond=0)
    return time.timetuple().tm_yday, (time - midnight) // timedelta(milliseconds=1)


@lru_cache(maxsize=4)
def _cycle(cycle: int, satellite: Satellite) -> tuple[Array, Array]:
    """Return where the bytes go, and those of 256 s as (frame, byte)."""
    layout = tip.KLM if satellite.properties["klm"] else tip.TIROS_N
    random = np.random.default_rng(cycle % 2**32)
    # A scan's data comes a little late, so each cycle begins with the end of the scan before.
    scans = [(hirs_scans, hirs.ELEMENTS, hirs.FIRST_FRAME)]
    if not satellite.properties["klm"]:
        scans += [(msu_scans, msu.FRAMES_PER_SCAN, msu.FIRST_FRAME), (ssu_scans, ssu.FRAMES_PER_SCAN, 0)]
    parts = []
    for make, length, delay in scans:
        lines = np.arange(cycle * CYCLE // length - 1, (cycle + 1) * CYCLE // length)
        data = make(lines, lines[:, np.newaxis] * length * tip.FRAMING.period_s, satellite, random)
        parts.append(data.reshape(len(lines) * length, -1)[length - delay :][:CYCLE])
    return np.array(layout.hirs + layout.msu + layout.ssu), np.hstack(parts)
