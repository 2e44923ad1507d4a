"""The time of a link's first frame, from a clock that gives the date or only the time of day."""

from datetime import UTC, datetime, time, timedelta

from tirosdr.model import Hints, Reception

DAY = timedelta(days=1)
EARLIEST, LATEST = datetime(2006, 10, 19, tzinfo=UTC), datetime(2100, 1, 1, tzinfo=UTC)
"""From MetOp-A's launch. A clock that says another time was never set."""
GIVE_DATE = "Give it with --start, as --start 2021-06-21."


def set_start(reception: Reception, said: datetime | None, offset_s: float, hints: Hints) -> None:
    """The frames overrule a name or a header. Only --start can correct a clock that is days out."""
    if said is None or not EARLIEST <= said < LATEST:
        reception.set_time(None, offset_s, hints)
        return
    if hints.start and abs(said - hints.start - timedelta(seconds=offset_s)) > DAY:
        by_option = hints.origin("start") == "option"
        source = "--start" if by_option else f"the {hints.origin('start')}"
        reception.warnings.append(
            f"The frames say {said:%d %B %Y}, but {source} says {hints.start:%d %B %Y}. "
            + ("That date is used." if by_option else "If the satellite's clock is wrong, give --start.")
        )
        if by_option and _is_only_a_date(hints.start):
            set_time_of_day(reception, _time_of_day(said).total_seconds(), offset_s, hints)
            return
        if by_option:
            reception.set_time(None, offset_s, hints)
            return
    _note(reception, said, offset_s)


def set_time_of_day(
    reception: Reception, utc_s: float, offset_s: float, hints: Hints, advice: str = GIVE_DATE
) -> None:
    """The date is the one that the hints give, and never today's for want of that."""
    time_of_day = timedelta(seconds=utc_s) % DAY
    if hints.start is None:
        reception.offset_s = float(offset_s)
        reception.details |= {"day_of_year": None, "ms_of_day": time_of_day // timedelta(milliseconds=1)}
        clock = f"{EARLIEST + time_of_day:%H:%M} UTC"
        reception.warnings.append(f"The frames give the time, {clock}, but not the whole date. {advice}")
        return
    near = hints.start + (DAY / 2 if _is_only_a_date(hints.start) else timedelta(seconds=offset_s))
    _note(reception, near + (time_of_day - _time_of_day(near) + DAY / 2) % DAY - DAY / 2, offset_s)
    reception.origins["date"] = hints.origin("start")


def _is_only_a_date(start: datetime) -> bool:
    return start.time() == time()


def _time_of_day(moment: datetime) -> timedelta:
    return (moment - EARLIEST) % DAY


def _note(reception: Reception, start: datetime, offset_s: float) -> None:
    reception.start, reception.offset_s, reception.origins["start"] = start, float(offset_s), "frames"
    reception.details |= {
        "day_of_year": start.timetuple().tm_yday,
        "ms_of_day": _time_of_day(start) // timedelta(milliseconds=1),
    }
