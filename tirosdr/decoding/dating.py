"""The time of a link's first frame, from a clock that gives the date or only the time of day."""

from datetime import UTC, datetime, time, timedelta

from tirosdr.model import DecodeContext, DecodedLink

DAY = timedelta(days=1)
EARLIEST, LATEST = datetime(2006, 10, 19, tzinfo=UTC), datetime(2100, 1, 1, tzinfo=UTC)
"""No satellite with such a clock flew before this. A clock that says another time was never set."""
GIVE_DATE = "Give it with --start, as --start 2021-06-21."


def set_start(decoded: DecodedLink, said: datetime | None, offset_s: float, context: DecodeContext) -> None:
    """Set the start. The frames overrule a name or a header, and only --start overrules the frames."""
    if said is None or not EARLIEST <= said < LATEST:
        decoded.set_time(None, offset_s, context)
        return
    if context.start and abs(said - context.start - timedelta(seconds=offset_s)) > DAY:
        by_option = context.origin("start") == "option"
        source = "--start" if by_option else f"the {context.origin('start')}"
        decoded.warnings.append(
            f"The frames say {said:%d %B %Y}, but {source} says {context.start:%d %B %Y}. "
            + ("That date is used." if by_option else "If the satellite's clock is wrong, give --start.")
        )
        if by_option and _is_only_a_date(context.start):
            set_time_of_day(decoded, _time_of_day(said).total_seconds(), offset_s, context)
            return
        if by_option:
            decoded.set_time(None, offset_s, context)
            return
    _note(decoded, said, offset_s)


def set_time_of_day(
    decoded: DecodedLink, utc_s: float, offset_s: float, context: DecodeContext, advice: str = GIVE_DATE
) -> None:
    """Set the start from a time of day. The date comes from the context, and is never taken as today."""
    time_of_day = timedelta(seconds=utc_s) % DAY
    if context.start is None:
        decoded.offset_s = float(offset_s)
        decoded.details |= {"day_of_year": None, "ms_of_day": time_of_day // timedelta(milliseconds=1)}
        clock = f"{EARLIEST + time_of_day:%H:%M} UTC"
        decoded.warnings.append(f"The frames give the time, {clock}, but not the whole date. {advice}")
        return
    near = context.start + (DAY / 2 if _is_only_a_date(context.start) else timedelta(seconds=offset_s))
    _note(decoded, near + (time_of_day - _time_of_day(near) + DAY / 2) % DAY - DAY / 2, offset_s)
    decoded.origins["date"] = context.origin("start")


def _is_only_a_date(start: datetime) -> bool:
    return start.time() == time()


def _time_of_day(moment: datetime) -> timedelta:
    return (moment - EARLIEST) % DAY


def _note(decoded: DecodedLink, start: datetime, offset_s: float) -> None:
    decoded.start, decoded.offset_s, decoded.origins["start"] = start, float(offset_s), "frames"
    decoded.details["day_of_year"] = start.timetuple().tm_yday
    decoded.details["ms_of_day"] = _time_of_day(start) // timedelta(milliseconds=1)
