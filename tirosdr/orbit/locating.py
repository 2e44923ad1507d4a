"""Putting a decoded link on the map: its orbit, its clock's error, and a ground for each instrument."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from typing import TYPE_CHECKING

import numpy as np

from recordings.errors import InputError
from tirosdr.model import Catalogue, DecodedLink, Extent, Satellite, instruments, link_named, satellite_named
from tirosdr.model.satellites import satellites
from tirosdr.orbit.offsets import MAX_OFFSETS, Offsets

if TYPE_CHECKING:
    from tirosdr.orbit.choice import Choice, Orbits
    from tirosdr.orbit.elements import Orbit
    from tirosdr.orbit.geolocation import Geolocation
    from tirosdr.orbit.matching import Match
    from tirosdr.orbit.saved_location import SavedLocation

RADII_KM = 6700, 7350


@dataclass(frozen=True)
class Location:
    """How a link was located."""

    choice: "Choice"
    offsets: Offsets
    match: "Match | None" = None  # None if the coasts were not asked.
    time_origin: str | None = None


@dataclass(frozen=True)
class Locator:
    """This class finds the orbit and the offsets of a decoded link, and geolocates its swaths."""

    orbits: "Orbits | None" = None  # None is the store.
    offsets: Mapping[str, float] = field(default_factory=dict)
    """The user set these. Unless ``time_s`` is among them, the coasts decide time and roll."""
    earlier: Sequence["SavedLocation"] = ()
    """These are from an input folder of results. They are used unless other orbits are given."""

    def locate(self, decoded: DecodedLink, catalogue: Catalogue, duration_s: float | None) -> Location | str:
        """Fill in the geolocations, or say what is missing. The text is empty if nothing can be located."""
        if not _extents(decoded):
            return ""
        if not (decoded.satellite and decoded.start):
            return _needs(decoded)
        known = None if self.orbits else next((each for each in self.earlier if each.is_of(decoded)), None)
        satellite = satellite_named(decoded.satellite, catalogue)
        choice = self._choose(satellite, decoded, known.choice if known else None)
        decoded.warnings += choice.warnings
        if choice.orbit is None:
            return f"No map was drawn. {choice.missing}"
        given = {**(known.offsets if known else {}), **self.offsets}
        if "time_s" in given:
            location = Location(
                choice, Offsets(**given), None, "option" if "time_s" in self.offsets else "report"
            )
        elif (match := _match(decoded, choice.orbit, satellite.name, given, duration_s)) and match.clear:
            found = {"time_s": match.time_s, "roll_deg": match.roll_deg, **given}
            location = Location(choice, Offsets(**found), match, "coasts")
        else:
            location = Location(choice, Offsets(**given), match)
        decoded.geolocations = geolocations_of(decoded, choice.orbit, decoded.satellite, location.offsets)
        return location

    def identify(
        self, decoded: DecodedLink, catalogue: Catalogue, duration_s: float | None
    ) -> Satellite | None:
        """Find the only satellite that was over these coasts, for a link that does not say who sent it."""
        if decoded.satellite or not decoded.start or link_named(decoded.link).names_satellite:
            return None
        found = []
        for satellite in satellites(catalogue):
            may_have_sent = decoded.link in satellite.frequencies_hz or not satellite.frequencies_hz
            if may_have_sent and (orbit := self._choose(satellite, decoded).orbit):
                match = _match(decoded, orbit, satellite.name, self.offsets, duration_s)
                found += [satellite] if match and match.clear else []
        return found[0] if len(found) == 1 else None

    def _choose(self, satellite: Satellite, decoded: DecodedLink, known: "Choice | None" = None) -> "Choice":
        from tirosdr.orbit.choice import Orbits

        assert decoded.start
        choice = known or (self.orbits or Orbits()).choose(satellite, decoded.start)
        if choice.orbit and not _is_low(choice.orbit, decoded.start):
            why = (
                f"The elements of {satellite.name} in {choice.source} do not give a weather satellite's orbit"
            )
            return replace(choice, orbit=None, missing=f"{why} on that day. Give others with --tle FILE.")
        return choice


def _is_low(orbit: "Orbit", start: datetime) -> bool:
    """Say whether the orbit is low. From much higher, the ends of a scan would miss the Earth."""
    try:
        position, _ = orbit.state(start, np.linspace(-1, 1, 201) * (MAX_OFFSETS["time_s"] + 7200))
    except InputError:
        return False
    radius_km = np.linalg.norm(position, axis=-1)
    return bool(RADII_KM[0] < radius_km.min() and radius_km.max() < RADII_KM[1])


def _match(
    decoded: DecodedLink, orbit: "Orbit", satellite: str, given: Mapping[str, float], duration_s: float | None
) -> "Match | None":
    from tirosdr.orbit.matching import match

    geolocations = geolocations_of(decoded, orbit, satellite, Offsets(**{**given, "time_s": 0}))
    if not (imager := next((name for name in geolocations if instruments()[name].coast_channels), None)):
        return None
    guesses_s = [0.0]
    if decoded.origins.get("start") != "frames":  # A file may be named for when it ended.
        guesses_s.append(-(duration_s or geolocations[imager].lines * geolocations[imager].scan.line_s))
    return match(geolocations[imager], instruments()[imager].coast_images(decoded), guesses_s)


def geolocations_of(
    decoded: DecodedLink, orbit: "Orbit", satellite: str, offsets: Offsets
) -> dict[str, "Geolocation"]:
    from tirosdr.orbit.geolocation import Geolocation

    assert decoded.start
    geolocations = {}
    for name, (start_s, lines, pixels, line_s) in _extents(decoded).items():
        start = decoded.start + timedelta(seconds=start_s)
        geolocations[name] = Geolocation.of(
            orbit, satellite, name, start, lines, pixels=pixels, line_s=line_s, offsets=offsets
        )
    return geolocations


def _extents(decoded: DecodedLink) -> dict[str, Extent]:
    """Return the lines of each instrument that can be located."""
    located = (each for each in instruments().values() if each.geometry)
    return {each.name: extent for each in located if (extent := each.extent(decoded))}


def _needs(decoded: DecodedLink) -> str:
    needs = [] if decoded.satellite else ["the satellite (--satellite)"]
    if not decoded.start:
        needs.append("the year (--year)" if decoded.details.get("day_of_year") else "the time (--start)")
    return f"No map was drawn. It needs {', '.join(needs)} and an orbit (--tle FILE, or 'tirosdr orbits')."
