"""Improved Interrange Vectors: a position and a velocity on the Earth's axes, at a day and time of no year.

The format is table D-1 of the Landsat to Ground Station Interface Description.
"""

import calendar
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from functools import cached_property
from typing import Any

import numpy as np

from tirosdr.model import SATELLITES, Array, InputError, satellite_named
from tirosdr.orbit.elements import Elements
from tirosdr.orbit.gravity import fitted, is_low_orbit

SUPPORT_CODES = {code: each.name for each in SATELLITES if (code := each.properties.get("iirv_code"))}
ROTATING_AXES = 1
NEW_YEAR_DAYS = 335  # A step in the day of the year that is taken to cross New Year.
SAME_PLACE_KM = 500

_MESSAGE = re.compile(r"GIIRV((?:(?!GIIRV|ITERM).){0,600})", re.IGNORECASE | re.DOTALL)
# Table D-1 prints thirteen places for a component, where messages have a sign and twelve.
_VECTOR = r"((?:[-+]?\d{12}\s*){3}|(?:[-+]?\d{13}\s*){3})(\d{3})(?!\d)"
_BODY = re.compile(
    rf"(?<!\d)(\d{{25}})(\d{{3}})(?!\d)\s*{_VECTOR}\s*{_VECTOR}\s*(\d{{17}}(?:\s+|[-+])\d{{7}})(\d{{3}})(?!\d)",
    re.ASCII,
)
_PLAIN = str.maketrans({"\xa0": " ", "\ufeff": " ", "\0": " ", ">": " ", "−": "-", "–": "-"})

Triple = tuple[float, float, float]


@dataclass(frozen=True)
class StateVector:
    """An orbit. Its mean elements are fitted when first needed, which takes a tenth of a second."""

    norad: int
    epoch: datetime
    position_km: Triple
    velocity_km_s: Triple  # As someone who stands on the Earth sees it.
    name: str = field(default="", compare=False)

    @cached_property
    def elements(self) -> Elements:
        return fitted(
            self.norad, self.name, self.epoch, np.array(self.position_km), np.array(self.velocity_km_s)
        )

    def state(self, start: datetime, seconds: Array) -> tuple[Array, Array]:
        return self.elements.state(start, seconds)


@dataclass(frozen=True)
class Message:
    """An IIRV message whose checksums hold. It becomes an orbit once it has a year."""

    support_code: int
    axes: int
    day: int
    time_of_day: timedelta
    position_km: Triple
    velocity_km_s: Triple

    @property
    def objection(self) -> str | None:
        """Why it cannot be used, as the end of a sentence."""
        if self.support_code not in SUPPORT_CODES:
            known = " and ".join(f"{code} is {name}" for code, name in SUPPORT_CODES.items())
            return f"for support code {self.support_code:04}, which is not known ({known})"
        if self.axes != ROTATING_AXES:
            return f"in coordinate system {self.axes}, and only 1, which turns with the Earth, is read"
        if not is_low_orbit(np.array(self.position_km), np.array(self.velocity_km_s)):
            return "of no low, round orbit"
        return None

    def in_year(self, year: int) -> StateVector | None:
        """Return the orbit in that year, or None if the year had no such day."""
        if self.day > 365 + calendar.isleap(year):
            return None
        satellite = satellite_named(SUPPORT_CODES[self.support_code])
        epoch = datetime(year, 1, 1, tzinfo=UTC) + timedelta(days=self.day - 1) + self.time_of_day
        assert satellite.norad
        return StateVector(satellite.norad, epoch, self.position_km, self.velocity_km_s, satellite.name)


def read_iirv(text: str) -> Iterator[Message | None]:
    """Give each message, or ``None`` for a damaged one. Any text may stand between them."""
    for match in _MESSAGE.finditer(text):
        body = _BODY.search(match[1].translate(_PLAIN))
        yield _message(body.groups()[::2], body.groups()[1::2]) if body else None


def checksum(line: str) -> int:
    """Sum the digits, and count each minus sign as 1."""
    return sum(map(int, re.findall("[0-9]", line))) + line.count("-")


def _message(lines: Sequence[str], checksums: Sequence[str]) -> Message | None:
    if [*map(checksum, lines)] != [*map(int, checksums)]:
        return None
    head = lines[0]
    day, hours, minutes, ms = int(head[13:16]), int(head[16:18]), int(head[18:20]), int(head[20:25])
    if not (1 <= day <= 366 and hours < 24 and minutes < 60 and ms < 61_000):
        return None
    time_of_day = timedelta(hours=hours, minutes=minutes, milliseconds=ms)
    return Message(
        int(head[4:8]), int(head[3]), day, time_of_day, _triple(lines[1], 1e3), _triple(lines[2], 1e6)
    )


def _triple(line: str, per_unit: float) -> Triple:
    digits = len(re.findall("[0-9]", line)) // 3
    x, y, z = (int(number) / per_unit for number in re.findall(f"[-+]?[0-9]{{{digits}}}", line))
    return x, y, z


def from_year(messages: Sequence[Message], year: int, source: str) -> list[StateVector]:
    """Date the messages. The first is of that year, and the rest may continue into the next."""
    vectors = []
    for before, message in zip([*messages[:1], *messages], messages, strict=False):
        if message.day - before.day >= NEW_YEAR_DAYS:
            raise InputError(
                f"In {source}, day {message.day} follows day {before.day}, so it may be of the year before. "
                "Put each year's messages in a file of their own."
            )
        year += before.day - message.day >= NEW_YEAR_DAYS
        if not (vector := message.in_year(year)):
            raise InputError(f"{source} has a vector for day 366, which {year} did not have. Check --year.")
        vectors.append(vector)
    return _of_one_year_each(vectors, source)


def around(messages: Sequence[Message], time: datetime, source: str) -> list[StateVector]:
    """Put each message in the year that brings it nearest to the time."""
    years = time.year - 1, time.year, time.year + 1
    choices = ([*filter(None, map(message.in_year, years))] for message in messages)
    vectors = [min(each, key=lambda vector: abs(vector.epoch - time)) for each in choices if each]
    return _of_one_year_each(vectors, source)


def _of_one_year_each(vectors: list[StateVector], source: str) -> list[StateVector]:
    seen: dict[tuple[int, datetime], Triple] = {}
    for vector in vectors:
        other = seen.setdefault((vector.norad, vector.epoch), vector.position_km)
        if np.linalg.norm(np.subtract(other, vector.position_km)) > SAME_PLACE_KM:
            raise InputError(
                f"{source} puts {vector.name} in two places on day {vector.epoch:%j}, so it mixes years. "
                "Put each year's messages in a file of their own."
            )
    return vectors


def to_json(vector: StateVector) -> dict[str, Any]:
    kept = {name: getattr(vector, name) for name in ("norad", "position_km", "velocity_km_s", "name")}
    return kept | {"epoch": vector.epoch.isoformat()}


def from_json(content: Mapping[str, Any]) -> StateVector:
    position, velocity = tuple(content["position_km"]), tuple(content["velocity_km_s"])
    return StateVector(
        content["norad"], datetime.fromisoformat(content["epoch"]), position, velocity, content["name"]
    )
