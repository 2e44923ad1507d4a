"""Meteor's HRPT frames to their satellite, their time, the MSU-MR's six channels and the MTVZA."""

from datetime import UTC, date, datetime, timedelta

import numpy as np

from frames.ccsds import cadu
from frames.ccsds.packets import DAY_S
from tirosdr.decoding.ccsds import rows_by_arrival
from tirosdr.decoding.dating import GIVE_DATE, set_start, set_time_of_day
from tirosdr.decoding.voting import MIN_VOTERS, majority
from tirosdr.missions.meteor.hrpt import layout as meteor
from tirosdr.missions.meteor.hrpt.lines import FRAME_BYTES, LinePlacement
from tirosdr.missions.meteor.msumr import layout as msumr
from tirosdr.missions.meteor.msumr.decoder import Headers, add_msumr, name_meteor
from tirosdr.missions.meteor.mtvza.decoder import mtvza_swath
from tirosdr.model import Array, DecodeContext, DecodedLink, FrameArrays, Quality

CYCLE_S = 1461 * DAY_S
MAX_WRONG_SYNC_BITS = 2
AGREEMENT_S = 10  # A record may be some seconds old, and frames may have been lost without a trace.


def set_meteor_time(
    decoded: DecodedLink, moscow_s: float | None, offset_s: float, context: DecodeContext
) -> None:
    """``moscow_s`` is the first frame's time of day by the MSU-MR, whose clock is the finer."""
    count_s = _count_s(decoded.frames, decoded.rows)
    if count_s is not None and moscow_s is not None:
        count_s += (moscow_s - count_s + DAY_S / 2) % DAY_S - DAY_S / 2
    known_s = moscow_s if count_s is None else count_s
    if known_s is None:
        decoded.set_time(None, offset_s, context)
        return
    start, origin = (None, "") if count_s is None else _dated(count_s, decoded, context)
    if start:
        set_start(decoded, start, offset_s, context)
        decoded.origins["year"] = origin
    else:
        advice = GIVE_DATE if count_s is None else "Give the year with --year."
        set_time_of_day(decoded, known_s - msumr.MOSCOW_AHEAD_S, offset_s, context, advice)


def _count_s(frames: Array, rows: Array) -> float | None:
    """Return the service data's count of seconds at the first frame, as most records agree."""
    data = meteor.BIS_M.of(frames).ravel()
    syncs = meteor.find_sync(data[: -meteor.BIS_M_SECONDS.stop], meteor.BIS_M.sync, MAX_WRONG_SYNC_BITS)
    syncs = syncs[np.isin(data[syncs + meteor.KIND], meteor.BIS_M_CLOCK_KINDS)]
    field = np.arange(meteor.BIS_M_SECONDS.start, meteor.BIS_M_SECONDS.stop)
    said_s = data[np.add.outer(syncs, field)] @ (1 << np.arange(0, 32, 8))
    sent_s = rows[syncs // len(meteor.BIS_M.offsets)] * meteor.FRAMING.period_s
    votes_s = np.sort((said_s + 0.5 - sent_s)[(said_s >= DAY_S) & (said_s < CYCLE_S + DAY_S)])
    support = np.searchsorted(votes_s, votes_s + AGREEMENT_S) - np.arange(len(votes_s))
    if support.max(initial=0) < MIN_VOTERS:
        return None
    return float(votes_s[support.argmax() + support.max() // 2])


def _dated(count_s: float, decoded: DecodedLink, context: DecodeContext) -> tuple[datetime | None, str]:
    """Return the time, and the origin of the fact that chose its four-year cycle."""
    since = timedelta(seconds=count_s - msumr.MOSCOW_AHEAD_S)
    times = [datetime(leap - 1, 12, 31, tzinfo=UTC) + since for leap in range(2008, 2100, 4)]
    if context.year:
        start = min(times, key=lambda time: abs(time.year - (context.year or 0)))
        if start.year != context.year:
            decoded.warnings.append(f"The frames' clock cannot mean {context.year}, so {start.year} is used.")
        return start, context.origin("year")
    if near := context.start:
        return min(times, key=lambda time: abs(time - near)), context.origin("start")
    table = context.catalogue.coefficients("msumr", decoded.satellite)
    launch, end = (table and table.day(key) for key in ("launch", "end"))
    # Today is only a bound: nothing was received in the future.
    latest = min(end or date.max, datetime.now(UTC).date() + timedelta(days=1))
    alive = [time for time in times if launch and launch <= time.date() <= latest]
    return alive[0] if len(alive) == 1 else None, "lifetime"


def decode_meteor_hrpt(received: FrameArrays, context: DecodeContext) -> DecodedLink:
    frames, rows = received.words, rows_by_arrival(received, meteor.FRAMING.period_s)
    layout = LinePlacement.of(frames, rows)
    start_s = None
    if layout:
        rows = np.cumsum([0, *np.rint(np.diff(layout.places) / FRAME_BYTES).clip(min=1)]).astype(np.int64)
        start_s = float(layout.time_s(layout.places[:1] / msumr.LINE_BYTES)[0])
    decoded = DecodedLink("meteor-hrpt", frames, rows, received.snr_db)
    name_meteor(decoded, majority(msumr.satellite_id(layout.headers), 4) if layout else None, context)
    set_meteor_time(
        decoded, start_s if layout and layout.times.keeps_time else None, received.offset_s[0], context
    )
    if not context.instruments:
        return decoded

    noisy = (frames[:, :4] != list(cadu.ASM.to_bytes(4))).any(axis=1)
    if layout and start_s is not None:
        noisy |= layout.doubtful
        decoded.warnings += layout.times.warnings("MSU-MR")
        _add_lines(decoded, layout, noisy, start_s, context)
    else:
        decoded.warnings.append("No line of the MSU-MR begins in the frames, so there is no picture from it.")
    if swath := mtvza_swath(frames, rows, noisy):
        decoded.add(swath)
    return decoded


def _add_lines(
    decoded: DecodedLink, layout: LinePlacement, noisy: Array, start_s: float, context: DecodeContext
) -> None:
    lines = layout.lines
    counts, done = np.empty((msumr.CHANNELS, len(lines), msumr.PIXELS), np.uint16), 0
    for data, present in layout.batches():
        counts[:, done : done + len(data)] = msumr.earth_view(data, present)
        done += len(data)
    quality = np.zeros(counts.shape[1:], np.uint8)
    for end in (0, FRAME_BYTES - 1):
        quality[(layout.places[noisy] + end) // msumr.LINE_BYTES - lines.start] = Quality.BIT_ERRORS
    named = {str(n): image for n, image in enumerate(counts, 1)}
    headers = Headers(layout.headers, layout.header_lines - lines.start)
    add_msumr(decoded, named, quality, layout.time_s(np.array(lines)) - start_s, headers, context)
