"""How earlier results were located, so that they need no orbit file to be mapped again."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from tirosdr.model import DecodedLink
from tirosdr.orbit.choice import Choice
from tirosdr.orbit.offsets import checked_offsets
from tirosdr.orbit.omm import from_message

SAME_START = timedelta(seconds=0.1)


@dataclass(frozen=True)
class SavedLocation:
    """How one link of an earlier result was located."""

    link: str
    satellite: str
    start: datetime
    choice: Choice
    offsets: Mapping[str, float]  # With time_s only if it was settled.

    def is_of(self, decoded: DecodedLink) -> bool:
        same = (self.link, self.satellite) == (decoded.link, decoded.satellite)
        return bool(same and decoded.start and abs(decoded.start - self.start) < SAME_START)


def saved_locations(report: Path) -> list[SavedLocation]:
    """Read a report's locations. If it has none or they are damaged, the list is empty."""
    try:
        return [_of(entry) for entry in json.loads(report.read_bytes())["links"] if entry.get("location")]
    except (OSError, ValueError, LookupError, TypeError, AttributeError, OverflowError):
        return []


def _of(entry: dict[str, Any]) -> SavedLocation:
    location, start = entry["location"], datetime.fromisoformat(entry["start"]).astimezone()
    orbit = from_message(location["orbit"]["elements"])
    if orbit is None:
        raise ValueError("not an orbit")
    offsets = checked_offsets(location["offsets"])
    if not location["time_offset_origin"]:
        offsets = {name: value for name, value in offsets.items() if value}
    return SavedLocation(
        entry["link"], entry["satellite"], start, Choice(orbit, "the earlier report"), offsets
    )
