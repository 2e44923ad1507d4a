"""The satellites that we know, from ``data/satellites.toml``."""

import re
import tomllib
from dataclasses import dataclass
from pathlib import Path

from recordings.recording import InputError


@dataclass(frozen=True)
class Satellite:
    name: str
    klm: bool
    hrpt_address: int | None = None
    tip_id: int | None = None


_TABLE = tomllib.loads((Path(__file__).parent / "data" / "satellites.toml").read_text(encoding="utf-8"))
SATELLITES = [Satellite(name, **facts) for name, facts in _TABLE["satellites"].items()]
BY_HRPT_ADDRESS = {satellite.hrpt_address: satellite for satellite in SATELLITES}
BY_TIP_ID = {satellite.tip_id: satellite for satellite in SATELLITES}


def satellite_named(name: str) -> Satellite:
    """``noaa-19``, ``NOAA 19`` and ``noaa19`` are the same."""
    for satellite in SATELLITES:
        if satellite.name.replace("-", "") == re.sub(r"[-_ ]", "", name.lower()):
            return satellite
    raise InputError(f"There is no satellite '{name}'. Choose from {', '.join(s.name for s in SATELLITES)}.")
