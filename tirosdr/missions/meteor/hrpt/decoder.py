"""Meteor's HRPT frames to their satellite, their time, the MSU-MR's six channels and the MTVZA."""

from datetime import UTC, date, datetime, timedelta

import numpy as np

from dsp.arrays import Array
from frames.ccsds import cadu
from frames.ccsds.packets import DAY_S
from tirosdr.decoding.ccsds import rows_by_arrival
from tirosdr.decoding.dating import GIVE_DATE, set_start, set_time_of_day
from tirosdr.decoding.voting import LEAST_VOTERS, majority
from tirosdr.missions.meteor.hrpt import layout as meteor
from tirosdr.missions.meteor.hrpt.lines import FRAME_BYTES, Layout
from tirosdr.missions.meteor.msumr import layout as msumr
from tirosdr.missions.meteor.msumr.decoder import Headers, add_msumr, name_meteor
from tirosdr.missions.meteor.mtvza.decoder import mtvza_swath
from tirosdr.model import Hints, Quality, Received, Reception

CYCLE_S = 1461 * DAY_S
MOST_WRONG_SYNC_BITS = 2
AGREEMENT_S = 10
"""A record may be some seconds old, and frames may have been lost without a trace."""


def set_meteor_time(reception: Reception, moscow_s: float | None, offset_s: float, hints: Hints) -> None:
    """``moscow_s`` is the first frame's time of day by the MSU-MR, whose clock is the finer."""
    count_s = _count_s(reception.frames, reception.rows)
    if count_s is not None and moscow_s is not None:
        count_s += (moscow_s - count_s + DAY_S / 2) % DAY_S - DAY_S / 2
    known_s = moscow_s if count_s is None else count_s
    if known_s is None:
        reception.set_time(None, offset_s, hints)
        return
    start, origin = (None, "") if count_s is None else _dated(count_s, reception, hints)
    if start:
        set_start(reception, start, offset_s, hints)
        reception.origins["year"] = origin
    else:
        advice = GIVE_DATE if count_s is None else "Give the year with --year."
        set_time_of_day(reception, known_s - msumr.MOSCOW_AHEAD_S, offset_s, hints, advice)


def _count_s(frames: Array, rows: Array) -> float | None:
    """At the first frame, as most records agree."""
    data = meteor.BIS_M.of(frames).ravel()
    syncs = meteor.find_sync(data[: -meteor.BIS_M_SECONDS.stop], meteor.BIS_M.sync, MOST_WRONG_SYNC_BITS)
    syncs = syncs[np.isin(data[syncs + meteor.KIND], meteor.BIS_M_CLOCK_KINDS)]
    field = np.arange(meteor.BIS_M_SECONDS.start, meteor.BIS_M_SECONDS.stop)
    said_s = data[np.add.outer(syncs, field)] @ (1 << np.arange(0, 32, 8))
    sent_s = rows[syncs // len(meteor.BIS_M.offsets)] * meteor.FRAMING.period_s
    votes_s = np.sort((said_s + 0.5 - sent_s)[(said_s >= DAY_S) & (said_s < CYCLE_S + DAY_S)])
    support = np.searchsorted(votes_s, votes_s + AGREEMENT_S) - np.arange(len(votes_s))
    if support.max(initial=0) < LEAST_VOTERS:
        return None
    return float(votes_s[support.argmax() + support.max() // 2])


def _dated(count_s: float, reception: Reception, hints: Hints) -> tuple[datetime | None, str]:
    """The time, and what told its four years."""
    since = timedelta(seconds=count_s - msumr.MOSCOW_AHEAD_S)
    times = [datetime(leap - 1, 12, 31, tzinfo=UTC) + since for leap in range(2008, 2100, 4)]
    if hints.year:
        start = min(times, key=lambda time: abs(time.year - (hints.year or 0)))
        if start.year != hints.year:
            reception.warnings.append(f"The frames' clock cannot mean {hints.year}, so {start.year} is used.")
        return start, hints.origin("year")
    if near := hints.start:
        return min(times, key=lambda time: abs(time - near)), hints.origin("start")
    table = hints.catalogue.coefficients("msumr", reception.satellite)
    launch, end = (table and table.day(key) for key in ("launch", "end"))
    # Today is only a bound: nothing was received in the future.
    latest = min(end or date.max, datetime.now(UTC).date() + timedelta(days=1))
    alive = [time for time in times if launch and launch <= time.date() <= latest]
    return alive[0] if len(alive) == 1 else None, "lifetime"


def decode_meteor_hrpt(received: Received, hints: Hints) -> Reception:
    frames, rows = received.words, rows_by_arrival(received, meteor.FRAMING.period_s)
    layout = Layout.of(frames, rows)
    start_s = None
    if layout:
        rows = np.cumsum([0, *np.rint(np.diff(layout.places) / FRAME_BYTES).clip(min=1)]).astype(np.int64)
        start_s = float(layout.time_s(layout.places[:1] / msumr.LINE_BYTES)[0])
    reception = Reception("meteor-hrpt", frames, rows, received.snr_db)
    name_meteor(reception, majority(msumr.satellite_id(layout.headers), 4) if layout else None, hints)
    set_meteor_time(
        reception, start_s if layout and layout.times.keeps_time else None, received.offset_s[0], hints
    )
    if not hints.instruments:
        return reception

    noisy = (frames[:, :4] != list(cadu.MARKER.to_bytes(4))).any(axis=1)
    if layout and start_s is not None:
        noisy |= layout.doubtful
        reception.warnings += layout.times.warnings("MSU-MR")
        _add_lines(reception, layout, noisy, start_s, hints)
    else:
        reception.warnings.append(
            "No line of the MSU-MR begins in the frames, so there is no picture from it."
        )
    if swath := mtvza_swath(frames, rows, noisy):
        reception.add(swath)
    return reception


def _add_lines(reception: Reception, layout: Layout, noisy: Array, start_s: float, hints: Hints) -> None:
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
    add_msumr(reception, named, quality, layout.time_s(np.array(lines)) - start_s, headers, hints)
