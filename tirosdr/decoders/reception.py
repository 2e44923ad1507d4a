"""What goes into a decoder, and what comes out."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np

from frames.frame import Array, Frame
from tirosdr.satellites import Satellite

DAY_MS = 86_400_000


@dataclass(frozen=True)
class Received:
    """One link's frames, with each field of ``Frame`` as an array."""

    words: Array
    offset_s: Array
    in_sync: Array
    snr_db: Array

    @classmethod
    def of(cls, frames: Sequence[Frame]) -> "Received":
        return cls(*(np.array([getattr(frame, name) for frame in frames]) for name in cls.__annotations__))


@dataclass(frozen=True)
class Hints:
    """What is known from outside the signal."""

    satellite: Satellite | None = None
    start: datetime | None = None
    """Of the recording."""
    year: int | None = None


@dataclass
class Reception:
    """All that was decoded from one link."""

    link: str
    frames: Array
    """As received, one per row. For APT, lines of 2080 words from 0 (black) to 255 (white)."""
    rows: Array
    """Each frame's place in time, in frame periods from the first. It is also its row in the images."""
    snr_db: Array
    satellite: str | None = None
    start: datetime | None = None
    """Of the first frame, in UTC."""
    images: dict[str, Array] = field(default_factory=dict)
    """Counts by ``<instrument>_<channel>``, in the order sent, with rows of 0 for lost lines."""
    tip: Array | None = None
    """The TIP frames, 104 bytes to a row, from either link that carries them."""
    details: dict[str, Any] = field(default_factory=dict)
    """This link's own entries in the report."""
    origins: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def name_satellite(self, sent: Satellite | None, hints: Hints, why_unknown: str) -> Satellite | None:
        """Settle the satellite between what the frames and the user say."""
        satellite = hints.satellite or sent
        if satellite is None:
            self.warnings.append(f"{why_unknown} Name the satellite with --satellite.")
            return None
        if sent and sent != satellite:
            self.warnings.append(f"The frames say {sent.name}, but --satellite says {satellite.name}.")
        self.satellite = satellite.name
        self.origins["satellite"] = "option" if hints.satellite else "frames"
        return satellite

    def set_time(self, day_and_ms: tuple[int, int] | None, offset_s: float, hints: Hints) -> None:
        """Settle the first frame's time from its time code, which has no year, or from the hints."""
        self.details |= dict(zip(("day_of_year", "ms_of_day"), day_and_ms or (None, None), strict=True))
        if day_and_ms is None:
            if hints.start:
                self.start, self.origins["start"] = hints.start + timedelta(seconds=offset_s), "option"
            else:
                self.warnings.append("The signal does not say when it was sent. Give the time with --start.")
            return
        into_year = timedelta(days=day_and_ms[0] - 1, milliseconds=day_and_ms[1])
        if hints.year:
            self.start = datetime(hints.year, 1, 1, tzinfo=UTC) + into_year
        elif near := hints.start:
            times = (datetime(near.year + step, 1, 1, tzinfo=UTC) + into_year for step in (-1, 0, 1))
            self.start = min(times, key=lambda time: abs(time - near))
        else:
            self.warnings.append("NOAA frames carry the day and the time but no year. Give it with --year.")
            return
        self.origins |= {"start": "frames", "year": "option"}
