"""What the user asks of a radio, and fitting that to what the radio can do."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from sdr.radio import RadioInfo
from tirosdr.model import SATELLITES, InputError, RadioLink, link_named, live_link, satellite_named

MAX_PPM = 300  # The receivers follow a sample clock that is this far out.
MIN_DEFAULT_RATE_HZ = 1.024e6
"""An RTL-SDR can go slower, but then lets more of its neighbours alias into the band."""
FLAT_SHARE = 0.8  # Of the band. The radio's filter droops beyond it.
MAX_DEFAULT_OFFSET_HZ = 250e3
DEFAULT_GAIN_SHARE = 0.75


@dataclass(frozen=True)
class Request:
    """What the user asks of a radio."""

    link: str
    device: str | None = None
    """SoapySDR's arguments, or ``rtl_tcp://HOST:PORT``. None means the only radio that is plugged in."""
    frequency_hz: float | None = None  # Of the signal. None means the satellite's own for this link.
    satellite: str | None = None
    rate_hz: float | None = None  # None means one that suits the radio and the link.
    gains_db: Mapping[str, float] = field(default_factory=dict)
    """By the radio's names, or under "" if it has one gain. Those left out suit a weak signal."""
    ppm: float = 0  # How much too fast the radio's crystal runs.
    bias_tee: bool = False
    offset_hz: float | None = None
    """How far above the centre of the band, and its DC spike, to put the signal. None suits the link."""

    def check(self) -> None:
        """Raise ``InputError`` for whatever is wrong with any radio."""
        link = live_link(self.link)
        if not 0 < self.signal_hz < 1e12:
            raise InputError(f"A frequency of {self.signal_hz:g} Hz is not possible.")
        if not abs(self.ppm) <= MAX_PPM:
            raise InputError(f"--ppm must be within ±{MAX_PPM}. Even a cheap radio is seldom 100 out.")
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


def choose_rate(radio: RadioInfo, link: RadioLink, asked_hz: float | None) -> float:
    if asked_hz is not None:
        # An Airspy's driver accepts any rate, and then samples at another.
        if not radio.takes_rate(asked_hz):
            raise InputError(
                f"{radio.label} cannot sample at {asked_hz:,.0f} Hz. It takes {radio.rates_text}."
            )
        return asked_hz
    wanted_hz = max(link.default_rate_hz, MIN_DEFAULT_RATE_HZ)
    if radio.takes_rate(wanted_hz):
        return wanted_hz
    rates_hz = [*radio.rates_hz, *(end for span in radio.rate_ranges_hz for end in (span.low, span.high))]
    rate_hz = min((rate for rate in rates_hz if rate > wanted_hz), default=max(rates_hz, default=0))
    if objection := link.objection(rate_hz, audio=False):
        raise InputError(f"{radio.label} is too slow: {objection}.")
    return rate_hz


def choose_offset(link: RadioLink, rate_hz: float, asked_hz: float | None) -> float:
    """Put the signal as far from the DC spike as the flat part of the band allows."""
    if asked_hz is None:
        room_hz = (FLAT_SHARE * rate_hz - link.min_rate_hz) / 2
        return round(min(max(room_hz, 0), MAX_DEFAULT_OFFSET_HZ), -3)
    max_hz = (rate_hz - link.min_rate_hz) / 2
    if not abs(asked_hz) <= max_hz:
        fault = f"An offset of {asked_hz:,.0f} Hz puts {link.name.upper()} outside the band"
        raise InputError(f"{fault}. At {rate_hz:,.0f} Hz, keep --offset within ±{max_hz:,.0f}.")
    return asked_hz


def check_tuning(radio: RadioInfo, frequency_hz: float) -> None:
    if radio.tuning_hz and not any(span.holds(frequency_hz) for span in radio.tuning_hz):
        hint = " For megahertz, write the frequency as 137.1M." if frequency_hz < 1e4 else ""
        raise InputError(
            f"{radio.label} cannot tune to {frequency_hz:,.0f} Hz. It covers {radio.tuning_text}.{hint}"
        )


def default_gains(radio: RadioInfo) -> dict[str, float]:
    """Choose high gains, for a weak signal. An E4000's six IF stages would overload, so they get half."""
    gains_db = {}
    for name, span in radio.gains_db.items():
        share = 0.5 if re.fullmatch(r"IF\d", name) else DEFAULT_GAIN_SHARE
        step = span.step or 1
        gains_db[name] = span.low + share * (span.high - span.low) // step * step
    return gains_db


def gain_named(radio: RadioInfo, name: str, db: float) -> str:
    """Return the radio's own spelling of the name, after checking that the value is in range."""
    fitting = [known for known in radio.gains_db if name.lower() in (known.lower(), "")]
    if len(fitting) != 1:
        lack = f"no gain '{name}'" if name else "no single gain"
        raise InputError(f"{radio.label} has {lack}. Give --gain NAME=VALUE. Its gains: {radio.gains_text}.")
    if not (span := radio.gains_db[fitting[0]]).holds(db):
        raise InputError(f"The gain {fitting[0]} goes from {span.text()}, so it cannot be {db:g}.")
    return fitting[0]
