"""What ``decode`` and ``info`` share: the options that describe an input, and opening it."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from click import option

from tirosdr.cli.options import PATH, LinkOption, moment, positive

if TYPE_CHECKING:
    from tirosdr.model import Catalogue
    from tirosdr.pipeline.inputs import Input

Command = TypeVar("Command", bound=Callable[..., Any])

_OPTIONS = [
    option("--link", cls=LinkOption, metavar="NAME", help="Look for this link only: {all}."),
    option("--rate", "rate_hz", type=positive, metavar="HZ", help="Sample rate, as 2400000, 2.4e6 or 2.4M."),
    option(
        "--format",
        "sample_format",
        metavar="NAME",
        help="As cu8, cs8, cs16, cs32, cf32, soft, bits or raw16.",
    ),
    option("--frequency", "frequency_hz", type=positive, metavar="HZ", help="What the radio was tuned to."),
    option("--satellite", metavar="NAME", help="As noaa-19. APT does not say which one sent it."),
    option(
        "--start", type=moment, metavar="ISO8601", help="When the recording began: UTC, or with an offset."
    ),
    option("--year", type=int, metavar="N", help="The year, which NOAA's time codes lack."),
    option(
        "--time-zone", metavar="ZONE", help="Of a local time in the name or --start: Europe/Paris, +02:00."
    ),
    option("--coefficients", type=PATH, metavar="FILE", help="Your own satellites or calibration, as TOML."),
]


def input_options(command: Command) -> Command:
    """Add the options that become the fields of an ``InputRequest``."""
    for add in reversed(_OPTIONS):
        command = add(command)
    return command


@dataclass(frozen=True)
class InputRequest:
    """What the command line says about an input."""

    link: str | None
    rate_hz: float | None
    sample_format: str | None
    frequency_hz: float | None
    satellite: str | None
    start: datetime | None
    year: int | None
    time_zone: str | None
    coefficients: Path | None

    def catalogue(self) -> "Catalogue":
        from tirosdr.model import Catalogue
        from tirosdr.model.satellites import satellites

        catalogue = Catalogue.with_file(self.coefficients)
        satellites(catalogue)  # A mistake there should show before any decoding.
        return catalogue

    def opener(self) -> Callable[[Path], "Input"]:
        """Check the options once, and return a function that opens any number of inputs."""
        from tirosdr.common.units import zone_named
        from tirosdr.model import link_named
        from tirosdr.pipeline.inputs import open_input
        from tirosdr.pipeline.inputs.opening import given_metadata

        if self.link:
            link_named(self.link)
        zone = zone_named(self.time_zone)
        given = given_metadata(
            rate_hz=self.rate_hz,
            sample_format=self.sample_format,
            frequency_hz=self.frequency_hz,
            satellite=self.satellite,
            start=self.start,
            year=self.year,
            zone=zone,
            catalogue=self.catalogue(),
        )
        return lambda path: open_input(path, given, zone)
