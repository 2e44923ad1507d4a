"""The date in Meteor's HRPT: the service data counts seconds, and starts again every four years."""

from datetime import UTC, date, datetime, timedelta

import numpy as np

from dsp.arrays import Array
from frames.ccsds.packets import DAY_S
from tirosdr.decoding.dating import GIVE_DATE, set_start, set_time_of_day
from tirosdr.decoding.voting import LEAST_VOTERS
from tirosdr.missions.meteor.hrpt import layout as meteor
from tirosdr.missions.meteor.msumr import layout as msumr
from tirosdr.model import Hints, Reception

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
