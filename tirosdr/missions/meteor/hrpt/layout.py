"""Meteor-M's HRPT frame: fixed shares of several streams, each of which has records with their own sync."""

from dataclasses import dataclass

import numpy as np

from dsp.arrays import Array
from frames.ccsds import cadu
from tirosdr.missions.meteor.msumr import layout as msumr

FRAMING = cadu.framing(665.4e3)
"""A frame has the ASM and the length of a CADU, but no randomiser and no check bytes."""


@dataclass(frozen=True, eq=False)
class Stream:
    """One of the byte streams that share each frame."""

    offsets: Array  # Of its bytes in a frame.
    sync: bytes
    record_bytes: int

    def of(self, frames: Array) -> Array:
        return frames.take(self.offsets, axis=-1)


def _in_each_quarter(start: int, count: int) -> Array:
    offsets = np.add.outer(np.arange(start, 1024, 256), np.arange(count)).ravel()
    return offsets[offsets < 1024]


MSU_MR = Stream(_in_each_quarter(22, 238), msumr.SYNC, msumr.LINE_BYTES)
BIS_M = Stream(_in_each_quarter(6, 4), bytes.fromhex("71de2cd8"), 88)  # Service data, with the only date.
MTVZA = Stream(_in_each_quarter(14, 8), bytes.fromhex("fb386a45"), 248)
"""The microwave sounder. Some satellites swap each pair of its bytes."""

KIND = 4  # Of a record of BIS-M or the MTVZA.
BIS_M_CLOCK_KINDS = (0, 255)
BIS_M_SECONDS = slice(6, 10)
"""Little-endian, in Moscow time, from the start of the last day before a leap year."""

MTVZA_IMAGE_KIND = 255
MTVZA_POSITION = 5
MTVZA_POSITIONS = range(2, 27)
MTVZA_PIXELS = 8 * len(MTVZA_POSITIONS)
MTVZA_SAMPLES = np.repeat([1, 4, 2], [5, 2, 23])
"""How many each channel has in a group of four pixels. A record has two groups."""
MTVZA_GROUPS = (8, 128)


def mtvza_offsets() -> Array:
    """Return the offset of each pixel's little-endian signed word, as (channel, pixel of the record)."""
    samples = MTVZA_SAMPLES[:, np.newaxis]
    words = samples.cumsum(axis=0) - samples + np.arange(4) * samples // 4
    return np.hstack([start + 2 * words for start in MTVZA_GROUPS])


def find_sync(data: Array, sync: bytes, max_wrong_bits: int) -> Array:
    """Return the offsets at which the sync begins. One of its last three bytes must be right."""
    pattern, usable = np.frombuffer(sync, np.uint8), max(len(data) - len(sync) + 1, 0)
    hits = [np.flatnonzero(data[n : n + usable] == sync[n]) for n in range(len(sync) - 3, len(sync))]
    starts = np.concatenate(hits)
    wrong_bits = sum(np.bitwise_count(data[starts + n] ^ byte) for n, byte in enumerate(pattern))
    return np.unique(starts[wrong_bits <= max_wrong_bits])
