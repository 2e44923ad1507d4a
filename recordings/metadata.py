"""What is known about an input, and who says so."""

from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any

YEARS = range(1972, 2100)
MAX_RATE_HZ = 500e6
MAX_FREQUENCY_HZ = 1e12


@dataclass(frozen=True)
class Metadata:
    """What is known about an input, and where each value came from."""

    kind: str | None = None  # iq or audio, for a file whose format allows both.
    format: str | None = None
    rate_hz: float | None = None
    frequency_hz: float | None = None  # Of the centre of the band, or for audio of the station.
    start: datetime | None = None  # Of the first sample, in UTC.
    year: int | None = None  # Given apart from any start, which it overrules.
    satellite: str | None = None
    description: str | None = None  # Free text from a header, which may name the satellite.
    tuning: tuple[str, float] | None = None
    """The link that we were receiving when we recorded it, and how far from the centre."""
    origins: dict[str, str] = field(default_factory=dict)  # Where each known fact came from.
    doubts: dict[str, str] = field(default_factory=dict)
    """A warning about one fact, which goes when the fact is overruled."""
    damage: tuple[str, ...] = ()  # Warnings about the input itself.

    @classmethod
    def from_origin(cls, origin: str, **values: Any) -> "Metadata":
        known = {name: value for name, value in values.items() if value is not None}
        return cls(**known, origins=dict.fromkeys(known, origin))

    def over(self, weaker: "Metadata") -> "Metadata":
        """Return this metadata, with the gaps filled from a less trusted source."""
        taken = [name for name in weaker.origins if name not in self.origins]
        if self.start and "year" in taken:
            taken.remove("year")
        return replace(
            self,
            **{name: getattr(weaker, name) for name in taken},
            origins=self.origins | {name: weaker.origins[name] for name in taken},
            doubts=self.doubts | {name: weaker.doubts[name] for name in taken if name in weaker.doubts},
            damage=self.damage + weaker.damage,
        )

    def without(self, name: str) -> "Metadata":
        origins = {fact: origin for fact, origin in self.origins.items() if fact != name}
        changes: dict[str, Any] = {name: None, "origins": origins}
        return replace(self, **changes)

    def doubting(self, name: str, warning: str) -> "Metadata":
        return replace(self, doubts=self.doubts | {name: warning})

    def warning(self, *warnings: str) -> "Metadata":
        return replace(self, damage=self.damage + warnings)

    @property
    def warnings(self) -> list[str]:
        return [*self.damage, *self.doubts.values()]


def possible_frequency_hz(value: object) -> float | None:
    """Return the value if it can be a frequency. Recorders write 0, or anything, if they do not know."""
    return float(value) if isinstance(value, int | float) and 1 < value < MAX_FREQUENCY_HZ else None
