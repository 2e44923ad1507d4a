"""What every radio offers, however it is reached."""

from dataclasses import dataclass
from typing import NamedTuple


class Range(NamedTuple):
    low: float
    high: float
    step: float = 0
    """0 if any value in between will do."""


@dataclass(frozen=True)
class RadioInfo:
    device: str
    """What opens this radio: the value for ``--device``."""
    label: str
    rates_hz: tuple[float, ...]
    """The sample rates that it lists, rising."""
    gains_db: dict[str, Range]
    problem: str | None = None
    """Why it cannot be opened, and the remedy. It then has no rates or gains."""
