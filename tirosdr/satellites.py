"""The satellites that we know, from ``data/satellites.toml``, and any that the user adds."""

import re
from dataclasses import dataclass, field
from datetime import date, datetime

from recordings.errors import InputError
from tirosdr.catalogue import Catalogue, Table

MISTUNING = 120e-6
"""Doppler and a cheap crystal together."""
FREQUENCIES_SINCE = date(2013, 4, 11)
"""Frequencies were reassigned now and then. They name a satellite only since NOAA-17 ended."""
BUILT_IN = Catalogue()


@dataclass(frozen=True)
class Satellite:
    name: str
    klm: bool
    hrpt_address: int | None = None
    tip_id: int | None = None
    frequencies_hz: dict[str, float] = field(default_factory=dict, compare=False)


def satellites(catalogue: Catalogue = BUILT_IN) -> list[Satellite]:
    """The user's come first, so that theirs has an address that we give to another."""
    section, own = catalogue.section("satellites"), catalogue.own.get("satellites", {})
    return [_satellite(name, section.table(name)) for name in dict.fromkeys([*own, *section.content])]


def _satellite(name: str, table: Table) -> Satellite:
    if not re.fullmatch(r"[a-z0-9-]{1,40}", name):
        raise InputError(
            f"In the coefficients, the satellite '{name}' must be named in small letters, as noaa-19."
        )
    if not isinstance(klm := table.content.get("klm"), bool):
        raise table.mistake("klm", "true or false")
    address, identifier = (
        int(table.number(key)) if key in table else None for key in ("hrpt_address", "tip_id")
    )
    plan = table.table("frequencies_hz") if "frequencies_hz" in table else Table("", {})
    return Satellite(name, klm, address, identifier, {link: plan.number(link) for link in plan.content})


SATELLITES = satellites()


def satellite_with(key: str, value: int | None, catalogue: Catalogue = BUILT_IN) -> Satellite | None:
    """The one whose ``hrpt_address`` or ``tip_id`` this is."""
    return next(
        (each for each in satellites(catalogue) if value is not None and getattr(each, key) == value), None
    )


def satellite_on(link: str, frequency_hz: float, time: datetime) -> Satellite | None:
    """The only satellite that sent this link at this frequency at the time."""
    senders = [
        each for each in SATELLITES if abs(each.frequencies_hz.get(link, 0) / frequency_hz - 1) < MISTUNING
    ]
    return senders[0] if len(senders) == 1 and time.date() >= FREQUENCIES_SINCE else None


def satellite_named(name: str, catalogue: Catalogue = BUILT_IN) -> Satellite:
    """``noaa-19``, ``NOAA 19`` and ``noaa19`` are the same."""
    known = satellites(catalogue)
    for satellite in known:
        if satellite.name.replace("-", "") == re.sub(r"[-_ ]", "", name.lower()):
            return satellite
    raise InputError(f"There is no satellite '{name}'. Choose from {', '.join(s.name for s in known)}.")
