"""HRPT frames as satpy's ``avhrr_l0_hrpt`` reader wants them. It trusts every header, so those are fixed."""

from collections.abc import Iterator

import numpy as np

from frames.bits import to_bits, to_words
from tirosdr.missions.noaa.hrpt import layout as hrpt
from tirosdr.model import Array, DecodedLink
from tirosdr.model.decoded import DAY_MS

ADDRESSES = {"noaa-15": 7, "noaa-16": 3, "noaa-18": 13, "noaa-19": 15}  # The reader knows no others.
STRIP_FRAMES = 256


def satpy_name(decoded: DecodedLink) -> str | None:
    """Return the file's name. The reader takes the year from it, so there is none without a year."""
    if decoded.satellite not in ADDRESSES or not decoded.start:
        return None
    return f"satpy/{decoded.start:%Y%m%d%H%M%S}_{decoded.satellite.replace('-', '')}.hmf"


def satpy_frames(decoded: DecodedLink) -> Iterator[Array]:
    assert decoded.start and decoded.satellite
    start = decoded.start
    start_ms = (
        start - start.replace(month=1, day=1, hour=0, minute=0, second=0, microsecond=0)
    ).total_seconds() * 1000
    # Days run on past New Year, since the reader adds them all to one year.
    days, ms = np.divmod(np.rint(start_ms + decoded.rows * hrpt.FRAMING.period_s * 1000).astype(int), DAY_MS)
    is_3a = np.zeros(len(days), int)
    for part in decoded.details["channel_3"]:
        is_3a[decoded.rows >= part["row"]] = part["channel"] == "3a"
    for first in range(0, len(days), STRIP_FRAMES):
        strip = slice(first, first + STRIP_FRAMES)
        frames = decoded.frames[strip].astype(">u2")
        frames[:, hrpt.SYNC] = to_words(to_bits(np.array([hrpt.FRAMING.sync]), 60), 10)
        kept = frames[:, hrpt.IDENTIFICATION] & 0x386
        frames[:, hrpt.IDENTIFICATION] = kept | ADDRESSES[decoded.satellite] << 3 | is_3a[strip]
        frames[:, hrpt.TIME_CODE] = hrpt.time_code(days[strip] + 1, ms[strip])
        yield frames
