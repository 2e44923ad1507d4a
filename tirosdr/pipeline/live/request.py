"""What the user asks of a radio."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from recordings.errors import InputError
from tirosdr.model import SATELLITES, link_named, live_link, satellite_named

MOST_PPM = 300
"""The receivers follow a sample clock that is this far out."""


@dataclass(frozen=True)
class Request:
    link: str
    device: str | None = None
    """SoapySDR's arguments, or ``rtl_tcp://HOST:PORT``. None means the only radio that is plugged in."""
    frequency_hz: float | None = None
    """Of the signal. None means the satellite's own for this link."""
    satellite: str | None = None
    rate_hz: float | None = None
    """None means one that suits the radio and the link."""
    gains_db: Mapping[str, float] = field(default_factory=dict)
    """By the radio's names, or under "" if it has one gain. Those left out suit a weak signal."""
    ppm: float = 0
    """How much too fast the radio's crystal runs."""
    bias_tee: bool = False
    offset_hz: float | None = None
    """How far above the centre of the band, and its DC spike, to put the signal. None suits the link."""

    def check(self) -> None:
        """Raise ``InputError`` for whatever is wrong with any radio."""
        link = live_link(self.link)
        if not 0 < self.signal_hz < 1e12:
            raise InputError(f"A frequency of {self.signal_hz:g} Hz is not possible.")
        if not abs(self.ppm) <= MOST_PPM:
            raise InputError(f"--ppm must be within ±{MOST_PPM}. Even a cheap radio is seldom 100 out.")
        if self.rate_hz is not None and (objection := link.objection(self.rate_hz, audio=False)):
            raise InputError(f"{objection}. Raise --rate, or leave it out.")

    @property
    def signal_hz(self) -> float:
        link = link_named(self.link).name
        satellite = satellite_named(self.satellite) if self.satellite else None
        if self.frequency_hz is not None:
            return self.frequency_hz
        if satellite and link in satellite.frequencies_hz:
            return satellite.frequencies_hz[link]
        known = ", ".join(each.name for each in SATELLITES if link in each.frequencies_hz)
        lack = f"The {link.upper()} frequency of {satellite.name} is not known. " if satellite else ""
        raise InputError(f"{lack}Say where to listen: give --frequency, or --satellite with one of {known}.")
