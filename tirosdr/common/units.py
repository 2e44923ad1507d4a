"""Numbers, lists and time zones as people write them."""

import re
import zoneinfo
from collections.abc import Sequence
from datetime import UTC, timedelta, timezone, tzinfo

from recordings.errors import InputError

_OFFSET = re.compile(r"(?:utc|gmt)? ?([-+])(0?\d|1[0-4])(?::?([0-5]\d))?")


def hertz(value: float, signed: bool = False) -> str:
    """Format a frequency. A signed value is an offset, and gets fewer digits."""
    scale, unit = (1e6, "MHz") if abs(value) >= 1e6 else (1e3, "kHz") if abs(value) >= 1e3 else (1, "Hz")
    return f"{round(value) / scale:{'+.4g' if signed else '.10g'}} {unit}"


def listed(words: Sequence[str], joint: str = "and") -> str:
    return f"{', '.join(words[:-1])} {joint} {words[-1]}" if len(words) > 1 else "".join(words)


def plural(count: int, noun: str, ending: str = "s") -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}{ending}"


def zone_named(name: str | tzinfo | None) -> tzinfo | None:
    """Parse a time zone such as ``Europe/Paris``, ``UTC`` or ``+02:00``, in any letter case."""
    if not isinstance(name, str):
        return name
    text = name.strip().lower()
    if text in ("utc", "gmt", "z"):
        return UTC
    if offset := _OFFSET.fullmatch(text):
        return timezone(int(offset[1] + "1") * timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0)))
    for key in zoneinfo.available_timezones():
        if key.lower() == text.replace(" ", "_"):
            return zoneinfo.ZoneInfo(key)
    raise InputError(f"There is no time zone '{name}'. Give one such as Europe/Paris, UTC or +02:00.")
