"""Simulated Thematic Mapper streams, and their way through the deframer and the decoder."""

from functools import cache

import numpy as np

from frames.sync import TOLERANCE
from tirosdr.missions.landsat.tm.decoder import decode_landsat_tm
from tirosdr.missions.landsat.tm.simulator import ThematicMapper
from tirosdr.missions.landsat.tm.sync import TmSync
from tirosdr.model import DecodeContext, FrameArrays

FRAME_BITS = 816


@cache
def mapper(**options):
    return ThematicMapper(**options)


def bits_of(transmitter, scans):
    return np.unpackbits(np.concatenate([transmitter.scan(scan) for scan in scans]))


def bit_at(transmitter, scan, frame):
    return 8 * transmitter.first_word(scan) + round(frame * FRAME_BITS)


def deframed(bits, chunk=1 << 23):
    sync, soft = TmSync(TOLERANCE), bits.view(np.int8) * np.int8(2) - np.int8(1)
    frames = [frame for first in range(0, len(soft), chunk) for frame in sync.process(soft[first:][:chunk])]
    return frames + sync.flush()


def decoded(bits, **context):
    return decode_landsat_tm(FrameArrays.of(deframed(bits)), DecodeContext(year=1985, **context))


def truth(transmitter, scans, band):
    return np.concatenate([transmitter.views.counts(scan)[band] for scan in scans])


def shares(reception, transmitter, scans, band):
    """Of the pixels that all bands cover: how many are gaps, and how many are wrong."""
    got, sent = reception.images[f"tm_{band}"][:, 240:6300], truth(transmitter, scans, band)[:, 240:6300]
    return (got == 0).mean(), ((got != sent) & (got != 0)).mean()
