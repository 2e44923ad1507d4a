"""The satellites that we know, from ``data/satellites.toml``, and any that the user adds."""

import re
from dataclasses import dataclass, field
from datetime import date, datetime
from itertools import product
from typing import Any

from recordings.errors import InputError
from recordings.names import satellite_in
from tirosdr.model.catalogue import Catalogue, Table

MISTUNING = 120e-6
"""Doppler and a cheap crystal together."""
FREQUENCIES_SINCE = date(2013, 4, 11)
"""Frequencies were reassigned now and then. They name a satellite only since NOAA-17 ended."""
IDENTIFIERS = ("norad", "hrpt_address", "tip_id", "msumr_id", "ccsds_id")
BUILT_IN = Catalogue()


@dataclass(frozen=True)
class Satellite:
    name: str
    klm: bool
    hrpt_address: int | None = None
    tip_id: int | None = None
    frequencies_hz: dict[str, float] = field(default_factory=dict, compare=False)
    norad: int | None = None
    msumr_id: int | None = None
    ccsds_id: int | None = None
    transmits: bool = False


def satellites(catalogue: Catalogue = BUILT_IN) -> list[Satellite]:
    """The user's come first, so that theirs has an address that we give to another."""
    section, own = catalogue.section("satellites"), catalogue.own.get("satellites", {})
    return [_satellite(name, section.table(name)) for name in dict.fromkeys([*own, *section.content])]


def _satellite(name: str, table: Table) -> Satellite:
    if not re.fullmatch(r"[a-z0-9-]{1,40}", name):
        raise InputError(
            f"In the coefficients, the satellite '{name}' must be named in small letters, as noaa-19."
        )
    flags = {"klm": table.content.get("klm"), "transmits": table.content.get("transmits", False)}
    for key, flag in flags.items():
        if not isinstance(flag, bool):
            raise table.mistake(key, "true or false")
    numbers = {key: int(table.number(key)) for key in IDENTIFIERS if key in table}
    plan = table.table("frequencies_hz") if "frequencies_hz" in table else Table("", {})
    fields: dict[str, Any] = {**flags, **numbers}
    return Satellite(name, frequencies_hz={link: plan.number(link) for link in plan.content}, **fields)


SATELLITES = satellites()


def satellite_with(key: str, value: int | None, catalogue: Catalogue = BUILT_IN) -> Satellite | None:
    """The one that has this value for one of the ``IDENTIFIERS``."""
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
    """``noaa-19``, ``NOAA 19`` and ``noaa19`` are the same, as are ``meteor-n2-3`` and ``Meteor-M2 3``."""
    known = satellites(catalogue)
    spellings = re.sub(r"[-_ ]", "", name.lower()), (satellite_in(name) or "").replace("-", "")
    for spelling, satellite in product(spellings, known):
        if satellite.name.replace("-", "") == spelling:
            return satellite
    raise InputError(f"There is no satellite '{name}'. Choose from {', '.join(s.name for s in known)}.")
