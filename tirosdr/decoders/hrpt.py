"""HRPT frames to their satellite, their time, AVHRR counts and TIP frames."""

import numpy as np

from frames import hrpt
from frames.frame import Array
from tirosdr.decoders.agreement import majority, number_frames, steady
from tirosdr.decoders.aip import add_aip
from tirosdr.decoders.avhrr import avhrr_swath
from tirosdr.decoders.reception import DAY_MS, Hints, Received, Reception
from tirosdr.decoders.tip_payload import add_tip_from_hrpt
from tirosdr.satellites import satellite_with

FRAME_MS = 1000 / 6
FRAMES_PER_DAY = 6 * 86_400
LONGEST_GAP_FRAMES = 6 * 600


def decode_hrpt(received: Received, hints: Hints) -> Reception:
    """Given only headers, this makes all but the instruments."""
    frames = received.words
    rows, ms_of_day = _timeline(received)
    reception = Reception("hrpt", frames, rows, received.snr_db)

    address = majority(hrpt.spacecraft_address(frames), 4)
    reception.details["spacecraft_address"] = address
    satellite = reception.name_satellite(
        satellite_with("hrpt_address", address, hints.catalogue),
        hints,
        "Too few frames agree on a spacecraft address."
        if address is None
        else f"Address {address} is not known.",
    )
    reception.set_time(_first_time(frames, ms_of_day), received.offset_s[0], hints)

    # Earlier satellites always send 1, so only a known later one can be said to have switched.
    is_3a = steady(hrpt.channel_3a_flag(frames)) if satellite and satellite.klm else None
    if is_3a is not None:
        starts = np.flatnonzero(np.diff(is_3a, prepend=~is_3a[0]))
        reception.details["channel_3"] = [
            {"row": int(rows[n]), "channel": "3a" if is_3a[n] else "3b"} for n in starts
        ]
    if frames.shape[1] == hrpt.FRAMING.words:
        reception.add(avhrr_swath(reception, is_3a, hints.catalogue))
        minors = _minors(frames, rows)
        add_tip_from_hrpt(reception, minors, satellite, hints.catalogue, hints.instruments)
        if hints.instruments:
            add_aip(reception, minors, satellite, hints.catalogue)
    return reception


def _timeline(received: Received) -> tuple[Array, Array | None]:
    """Each frame's row, and its time code as it was sent."""
    code_ms = hrpt.ms_of_day(received.words)
    # Frames need not start on the second. In thirds of a millisecond, their period is a whole 500.
    votes = np.bincount(3 * code_ms % 500, minlength=500)
    phase_ms = int((np.roll(votes, -1) + votes + np.roll(votes, 1)).argmax()) / 3

    def ms_of(counts: Array) -> Array:
        return np.rint(counts * FRAME_MS + phase_ms).astype(np.int64) % DAY_MS

    rows, counts = number_frames(
        periods=received.offset_s / hrpt.FRAMING.period_s,
        counts=np.rint((code_ms - phase_ms) / FRAME_MS).astype(np.int64),
        cycle=FRAMES_PER_DAY,
        wrong_bits=lambda guess: np.bitwise_count(ms_of(guess) ^ code_ms),
        longest_gap=LONGEST_GAP_FRAMES,
    )
    return rows, None if counts is None else ms_of(counts)


def _first_time(frames: Array, ms_of_day: Array | None) -> tuple[int, int] | None:
    if ms_of_day is None:
        return None
    days, next_day = hrpt.day_of_year(frames), ms_of_day < ms_of_day[0] - DAY_MS // 2
    for voters, days_on in ((~next_day, 0), (next_day, 1)):
        if (day := majority(days[voters], 9)) and day <= 366:
            return day - days_on, int(ms_of_day[0])
    return None


def _minors(frames: Array, rows: Array) -> Array:
    """Each frame's place in its major frame, from 0, as most frames agree."""
    said = (hrpt.minor_frame(frames).astype(np.int64) - 1 - rows) % 3
    return (rows + np.bincount(said).argmax()) % 3
