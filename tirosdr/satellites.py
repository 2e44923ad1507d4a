"""The satellites that we know, from ``data/satellites.toml``."""

import re
import tomllib
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

from recordings.errors import InputError

MISTUNING = 120e-6
"""Doppler and a cheap crystal together."""


@dataclass(frozen=True)
class Satellite:
    name: str
    klm: bool
    hrpt_address: int | None = None
    tip_id: int | None = None
    frequencies_hz: dict[str, float] = field(default_factory=dict, compare=False)


_TABLE = tomllib.loads((Path(__file__).parent / "data" / "satellites.toml").read_text(encoding="utf-8"))
SATELLITES = [Satellite(name, **facts) for name, facts in _TABLE["satellites"].items()]
BY_HRPT_ADDRESS = {satellite.hrpt_address: satellite for satellite in SATELLITES}
BY_TIP_ID = {satellite.tip_id: satellite for satellite in SATELLITES}


def satellite_on(link: str, frequency_hz: float, time: datetime) -> Satellite | None:
    """The only satellite that sent this link at this frequency at the time."""
    senders = [
        each for each in SATELLITES if abs(each.frequencies_hz.get(link, 0) / frequency_hz - 1) < MISTUNING
    ]
    return senders[0] if len(senders) == 1 and time.date() >= _TABLE["frequencies_since"] else None


def satellite_named(name: str) -> Satellite:
    """``noaa-19``, ``NOAA 19`` and ``noaa19`` are the same."""
    for satellite in SATELLITES:
        if satellite.name.replace("-", "") == re.sub(r"[-_ ]", "", name.lower()):
            return satellite
    raise InputError(f"There is no satellite '{name}'. Choose from {', '.join(s.name for s in SATELLITES)}.")
