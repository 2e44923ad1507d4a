"""HRPT frames to their satellite, their time, AVHRR counts and TIP frames."""

import numpy as np

from tirosdr.decoding.voting import count_nearby, majority, number_frames, steady
from tirosdr.instruments.avhrr.decoder import Scans, avhrr_swath, note_channel_3
from tirosdr.missions.noaa.aip.decoder import add_aip
from tirosdr.missions.noaa.hrpt import layout as hrpt
from tirosdr.missions.noaa.tip.payload import add_tip_from_hrpt
from tirosdr.model import Array, DecodeContext, DecodedLink, FrameArrays, satellite_with
from tirosdr.model.decoded import DAY_MS

FRAME_MS = 1000 / 6
FRAMES_PER_DAY = 6 * 86_400
LONGEST_GAP_FRAMES = 6 * 600


def decode_hrpt(received: FrameArrays, context: DecodeContext) -> DecodedLink:
    """Decode the frames. If they are only headers, the instruments are left out."""
    frames = received.words
    rows, ms_of_day = _timeline(received)
    decoded = DecodedLink("hrpt", frames, rows, received.snr_db)

    address = majority(hrpt.spacecraft_address(frames), 4)
    decoded.details["spacecraft_address"] = address
    why = f"Address {address} is not known."
    if address is None:
        why = "Too few frames agree on a spacecraft address."
    sent = satellite_with("hrpt_address", address, context.catalogue)
    satellite = decoded.name_satellite(sent, context, why)
    decoded.set_time(_first_time(frames, ms_of_day), received.offset_s[0], context)

    # Earlier satellites always send 1, so only a known later one can be said to have switched.
    is_3a = steady(hrpt.channel_3a_flag(frames)) if satellite and satellite.properties["klm"] else None
    if is_3a is not None:
        note_channel_3(decoded, rows, is_3a)
    if frames.shape[1] == hrpt.FRAMING.words:
        time_s = np.arange(rows[-1] + 1) * hrpt.FRAMING.period_s
        decoded.add(avhrr_swath(_avhrr_scans(frames, rows, is_3a), time_s, decoded, context.catalogue))
        minors = _minors(frames, rows)
        add_tip_from_hrpt(decoded, minors, satellite, context.catalogue, context.instruments)
        if context.instruments:
            add_aip(decoded, minors, satellite, context.catalogue)
    return decoded


def _avhrr_scans(frames: Array, rows: Array, is_3a: Array | None) -> Scans:
    space, target = (frames[:, view].reshape(len(frames), 10, -1) for view in (hrpt.SPACE, hrpt.BLACKBODY))
    # The thousand known bits at each frame's end show errors, unless the file has left them blank.
    auxiliary = frames[:, hrpt.AUXILIARY_SYNC]
    damaged = (auxiliary != hrpt.AUXILIARY_SYNC_WORDS).any(axis=1) & auxiliary.any(axis=1)
    return Scans(rows, hrpt.earth_view(frames), space, target, frames[:, hrpt.THERMOMETER], damaged, is_3a)


def _timeline(received: FrameArrays) -> tuple[Array, Array | None]:
    """Return each frame's row, and its time code as it was sent."""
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
    """Return each frame's place in its major frame, from 0, as most frames agree."""
    said = (hrpt.minor_frame(frames).astype(np.int64) - 1 - rows) % 3
    return (rows + np.bincount(said).argmax()) % 3


def frame_snr_db(decoded: DecodedLink) -> Array:
    """Return each frame's SNR. For a file, estimate it from the auxiliary sync unless that is blank."""
    auxiliary = decoded.frames[:, hrpt.AUXILIARY_SYNC]
    errors = np.bitwise_count(auxiliary ^ hrpt.AUXILIARY_SYNC_WORDS).sum(axis=1) * auxiliary.any(axis=1)
    by_errors_db = np.interp(count_nearby(errors) / 9, [0, 0.2, 10, 80], [15, 8, 4, 0])
    return np.where(np.isnan(decoded.snr_db), by_errors_db, decoded.snr_db)
