"""Files of orbits, in any of the formats that we know."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

from recordings.errors import InputError
from recordings.text import decoded
from tirosdr.orbit.elements import Orbit
from tirosdr.orbit.omm import read_omm
from tirosdr.orbit.tle import read_tle

MOST_BYTES = 64 << 20
READERS: tuple[Callable[[str], Iterable[Orbit | None]], ...] = (read_omm, read_tle)
"""Each finds its own format in any text, and gives ``None`` for a damaged set."""


@dataclass(frozen=True)
class Reading:
    orbits: list[Orbit]
    damaged: int

    def warnings(self, source: str) -> list[str]:
        return [f"Skipped {_counted(self.damaged, 'damaged set')} in {source}."] if self.damaged else []

    def summary(self, new: int) -> str:
        satellites = _counted(len({orbit.norad for orbit in self.orbits}), "satellite")
        skipped = f" Skipped {_counted(self.damaged, 'damaged set')}." * bool(self.damaged)
        return f"{_counted(len(self.orbits), 'set')} of {satellites}, {new} new.{skipped}"


def _counted(count: int, thing: str) -> str:
    return f"{count} {thing}{'s' * (count != 1)}"


def read_orbits(data: bytes) -> Reading:
    text = decoded(data)
    found = [orbit for reader in READERS for orbit in reader(text)]
    return Reading([orbit for orbit in found if orbit], found.count(None))


def read_file(path: Path) -> Reading:
    """A file that holds no orbit is refused."""
    try:
        with path.open("rb") as file:
            data = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read the orbits in {path}: {error.strerror}.") from None
    if len(data) > MOST_BYTES:
        raise InputError(f"{path} is over {MOST_BYTES >> 20} MB, too large for a file of orbits. Split it.")
    reading = read_orbits(data)
    if reading.orbits:
        return reading
    if reading.damaged:
        raise InputError(
            f"Every set of elements in {path} is damaged: cut short, respaced or failing its checksum. "
            "Save the file again, as plain text."
        )
    raise InputError(f"{path} holds no orbits. Give a file of TLE, or of OMM as JSON, XML, CSV or KVN.")
