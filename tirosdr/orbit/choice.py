"""Which orbit to use for a satellite at a time."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

from tirosdr.model import InputError, Satellite
from tirosdr.orbit.elements import Orbit
from tirosdr.orbit.reading import read_file
from tirosdr.orbit.store import Store

STALE = timedelta(days=14)
USELESS = timedelta(days=60)
"""Beyond this, half of all sets are over 100 km out. docs/using/orbits.md has the measurements."""
STORE = "the orbit store"


@dataclass(frozen=True)
class Choice:
    """An orbit and where it came from, or else what is ``missing``, as a sentence with the remedy."""

    orbit: Orbit | None = None
    source: str = ""
    warnings: tuple[str, ...] = ()
    missing: str = ""


class Orbits:
    """The orbits in the given files, and behind them those in the store. A bad file is refused at once."""

    def __init__(self, files: Sequence[Path] = (), store: Store | None = None) -> None:
        self._files = {str(path): read_file(path) for path in files}
        self._store = store or Store()

    @property
    def warnings(self) -> list[str]:
        return [line for source, reading in self._files.items() for line in reading.warnings(source)]

    def nearest(self, satellite: Satellite, time: datetime) -> tuple[Orbit, str] | None:
        """Return the nearest orbit and its source. The store is asked only if no file has a fresh one."""
        near = [(orbit, name) for name, file in self._files.items() for orbit in file.around(time, name)]
        found = [(orbit, source) for orbit, source in near if orbit.norad == satellite.norad]
        if satellite.norad and not any(abs(orbit.epoch - time) <= STALE for orbit, _ in found):
            try:
                found += [(kept, STORE)] if (kept := self._store.nearest(satellite.norad, time)) else []
            except InputError:
                if not found:
                    raise
        return min(found, key=lambda each: abs(each[0].epoch - time), default=None)

    def choose(self, satellite: Satellite, time: datetime) -> Choice:
        """Choose the nearest orbit, if it is good enough for a map."""
        if satellite.norad is None:
            return Choice(missing=f"No orbit can be found for {satellite.name}. Give it a 'norad' number.")
        warnings = self.warnings
        remedy = f"Give elements from near {time:%Y-%m-%d} with --tle FILE, or see 'tirosdr orbits'."
        try:
            nearest = self.nearest(satellite, time)
        except InputError as error:
            return Choice(warnings=tuple(warnings), missing=str(error))
        if not nearest:
            places = " or ".join([*self._files, STORE])
            missing = f"There is no orbit of {satellite.name} in {places}. {remedy}"
            return Choice(warnings=tuple(warnings), missing=missing)
        orbit, source = nearest
        away = abs(orbit.epoch - time)
        age = f"The nearest orbit of {satellite.name} is from {orbit.epoch:%Y-%m-%d}, {away.days} days away"
        if away > USELESS:
            return Choice(warnings=tuple(warnings), missing=f"{age}, which is too far to use. {remedy}")
        if away > STALE:
            warnings.append(f"{age}, so positions may be tens of kilometres out. {remedy}")
        return Choice(orbit, source, tuple(warnings))


def elements_for(satellite: Satellite, time: datetime, files: Sequence[Path] = ()) -> Choice:
    return Orbits(files).choose(satellite, time)
