"""What the user says about an input, checked."""

import re
import zoneinfo
from datetime import UTC, datetime, timedelta, timezone, tzinfo

from recordings.errors import InputError
from recordings.metadata import YEARS, Facts, possible_frequency_hz
from tirosdr.model import BUILT_IN, Catalogue, satellite_named

_OFFSET = re.compile(r"(?:utc|gmt)? ?([-+])(0?\d|1[0-4])(?::?([0-5]\d))?")


def given_facts(
    *,
    rate_hz: float | None = None,
    sample_format: str | None = None,
    frequency_hz: float | None = None,
    satellite: str | None = None,
    start: datetime | None = None,
    year: int | None = None,
    zone: tzinfo | None = None,
    catalogue: Catalogue = BUILT_IN,
) -> Facts:
    """A start with no offset is in ``zone``, or else in UTC."""
    for each in (year, start and start.year):
        if each is not None and each not in YEARS:
            raise InputError(f"The year {each} is not from {YEARS[0]} to {YEARS[-1]}.")
    if frequency_hz is not None and not possible_frequency_hz(float(frequency_hz)):
        raise InputError(f"A frequency of {frequency_hz:g} Hz is not possible.")
    return Facts.said_by(
        "option",
        format=sample_format and sample_format.strip(". ").lower(),
        rate_hz=None if rate_hz is None else float(rate_hz),
        frequency_hz=frequency_hz and float(frequency_hz),
        satellite=satellite_named(satellite, catalogue).name if satellite else None,
        start=start and start.replace(tzinfo=start.tzinfo or zone or UTC).astimezone(UTC),
        year=year,
    )


def zone_named(name: str | tzinfo | None) -> tzinfo | None:
    """``Europe/Paris``, ``UTC`` or ``+02:00``, in any letter case."""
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
