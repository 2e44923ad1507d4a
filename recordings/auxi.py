"""The ``auxi`` chunk, in which SDR programs note the time and the tuning: as a structure, or as XML."""

import re
import struct
from contextlib import suppress
from datetime import UTC, datetime, timedelta

from recordings.metadata import YEARS, Facts, possible_frequency_hz

_ATTRIBUTE = re.compile(
    r"""\b(RadioCenterFreq|UTCSeconds|CurrentTimeUTC)\s{0,9}=\s{0,9}["']([^"']{1,40})["']"""
)


def auxi_facts(chunk: bytes) -> Facts:
    """What makes no sense is left out, since the samples are good without it."""
    text = chunk.replace(b"\0", b"").decode("latin-1")  # The same for UTF-8 and UTF-16, as far as we read it.
    start, frequency_hz = (
        _from_xml(text) if text.lstrip("ÿþï»¿ \r\n").startswith("<") else _from_structure(chunk)
    )
    return Facts.said_by(
        "header",
        start=start if start and start.year in YEARS else None,
        frequency_hz=possible_frequency_hz(frequency_hz),
    )


def _from_structure(chunk: bytes) -> tuple[datetime | None, float | None]:
    if len(chunk) < 36:
        return None, None
    year, month, _, day, hour, minute, second, ms, frequency_hz = struct.unpack_from("<8H16xI", chunk)
    try:
        return datetime(year, month, day, hour, minute, second, 1000 * ms, UTC), frequency_hz
    except ValueError:
        return None, frequency_hz


def _from_xml(text: str) -> tuple[datetime | None, float | None]:
    """Three attributes need no XML parser, and so no entity is ever expanded."""
    values = dict(_ATTRIBUTE.findall(text))
    start = frequency_hz = None
    with suppress(KeyError, ValueError):
        frequency_hz = float(values["RadioCenterFreq"])
    with suppress(KeyError, ValueError):
        start = datetime.strptime(values["CurrentTimeUTC"], "%d-%m-%Y %H:%M:%S").replace(tzinfo=UTC)
    with suppress(KeyError, ValueError, OverflowError):
        start = start or datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=float(values["UTCSeconds"]))
    return start, frequency_hz
