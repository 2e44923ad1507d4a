"""How Meteor's and MetOp's links are shown: their pictures, and a line of text for each frame."""

from collections.abc import Callable
from functools import partial

import numpy as np

from dsp.arrays import Array
from frames.ccsds import vcdu
from frames.frame import Frame
from tirosdr.missions.meteor.msumr import layout as msumr
from tirosdr.missions.metop import layout as metop
from tirosdr.missions.noaa.dsb.preview import HRPT_LOOKS
from tirosdr.products.preview.composites import composite_looks
from tirosdr.products.preview.frame_store import Assembler, Log
from tirosdr.products.preview.packet_lines import AhrptLines, LrptLines, MeteorHrptLines
from tirosdr.products.preview.views import Look

ASSEMBLERS: dict[str, Callable[[], Assembler]] = {
    "lrpt": LrptLines,
    "meteor-hrpt": MeteorHrptLines,
    "ahrpt": AhrptLines,
}

_MSUMR_BANDS = ("red", "near infrared", "1.7 µm", "3.8 µm", "11 µm", "12 µm")
_FIRST_THERMAL = 4


def msumr_counts(log: Log, rows: Array) -> dict[str, Array]:
    """Ten-bit counts of all six channels as (row, pixel), with NaN for what is missing."""
    words, present = log.words(rows)
    counts = np.full((len(rows), words.shape[1]), np.nan, np.float32)
    counts[present] = np.where(words, words, np.float32("nan"))
    return {str(n): each for n, each in enumerate(np.hsplit(counts, msumr.CHANNELS), 1)}


def _channel(number: int, log: Log, rows: Array) -> Array:
    """Thermal counts rise with temperature, and cold cloud should be white."""
    counts = msumr_counts(log, rows)[str(number)][..., np.newaxis]
    return -counts if number >= _FIRST_THERMAL else counts


def _msumr_looks(width: int) -> tuple[Look, ...]:
    look = partial(Look, across="Sample along the scan", width=width)
    return (
        *composite_looks("msumr", lambda log, rows, _: msumr_counts(log, rows), width),
        *(
            look(f"Channel {n}, {band}", planes=partial(_channel, n))
            for n, band in enumerate(_MSUMR_BANDS, 1)
        ),
    )


LRPT_LOOKS = _msumr_looks(msumr.LRPT_PIXELS)
METEOR_HRPT_LOOKS = _msumr_looks(msumr.PIXELS)
AHRPT_LOOKS = HRPT_LOOKS

_CARRIES = {
    msumr.VIRTUAL_CHANNEL: "MSU-MR",
    metop.AVHRR.channel: "AVHRR",
    metop.HIRS.channel: "sounders",
    metop.MHS.channel: "MHS",
    10: "IASI",
    15: "ASCAT",
    24: "GOME-2",
    27: "A-DCS",
    34: "messages",
    vcdu.IDLE_CHANNEL: "idle",
}


def _cadu_text(frame: Frame) -> str:
    words = frame.words
    if not (frame.in_sync and vcdu.is_frame(words)):
        return "not a sound frame"
    channel, pointer = int(vcdu.channel(words)), int(vcdu.first_header(words))
    header = words[vcdu.ZONE][pointer : pointer + 2].tobytes()
    apid = int.from_bytes(header) & 0x7FF if len(header) == 2 else ""
    start = words[vcdu.ZONE][:16].tobytes().hex(" ")
    return f"{channel:2} {_CARRIES.get(channel, ''):8}  {vcdu.counter(words):8}  {apid:>4}  {start}"


CADU_TEXT = ("Channel       Counter  APID  Bytes", _cadu_text)
"""A heading, and a line for each frame."""
