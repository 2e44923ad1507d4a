"""The CCSDS frame, or VCDU: a piece of one virtual channel's stream of packets.

Functions take whole CADUs, from the ASM on, along the last axis.
"""

import numpy as np

from dsp.arrays import Array

VERSION = 1
IDLE_VCID = 63
COUNTER_CYCLE = 1 << 24
ZONE = slice(14, 896)  # Packets, and their headers, run on from one frame's zone to the next's.
ZONE_BYTES = ZONE.stop - ZONE.start
NO_HEADER = 0x7FF  # In place of the first header's offset, when no packet begins in the zone.
ENCRYPTED = 0xFF


def is_frame(cadus: Array) -> Array:
    """Check the version, since a block of zeros passes Reed-Solomon too."""
    return cadus[..., 4] >> 6 == VERSION


def spacecraft(cadus: Array) -> Array:
    return (cadus[..., 4] & 63) << 2 | cadus[..., 5] >> 6


def vcid(cadus: Array) -> Array:
    return cadus[..., 5] & 63


def counter(cadus: Array) -> Array:
    """Return the frame counter, which each VCID keeps for itself."""
    return cadus[..., 6:9] @ np.array([1 << 16, 1 << 8, 1])


def is_encrypted(cadus: Array) -> Array:
    return cadus[..., 10] == ENCRYPTED


def first_header(cadus: Array) -> Array:
    return cadus[..., 12:14] @ np.array([1 << 8, 1]) & NO_HEADER


def frames_between(before: int, after: int) -> int | None:
    """Return how many frames were lost between two counters, or None if they do not say.

    Meteor-M N2-4 sends 0 for its counter's lowest byte, so 256 frames in a row have the same.
    """
    step = (after - before) % COUNTER_CYCLE
    return None if step == 0 or (before | after) & 0xFF == 0 else step - 1


def frame(spacecraft: int, vcid: int, counter: int, first_header: int, zone: bytes) -> Array:
    """Return the 892 bytes that go between the ASM and the check bytes."""
    header = VERSION << 78 | spacecraft << 70 | vcid << 64 | counter % COUNTER_CYCLE << 40 | first_header
    return np.frombuffer(bytearray(header.to_bytes(10) + zone), np.uint8)
