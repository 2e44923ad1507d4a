"""What the input, and the other signals in it, say about one signal."""

from collections.abc import Mapping
from datetime import timedelta

import numpy as np

from recordings.metadata import Facts
from tirosdr.model import Catalogue, Hints, Reception, satellite_named
from tirosdr.model.satellites import satellite_on, satellites
from tirosdr.pipeline.tracking import Signal

DOPPLER_SPAN_HZ = 8e3


def hints_for(
    signal: Signal, facts: Facts, decoded: Mapping[Signal, Reception], alone: bool, catalogue: Catalogue
) -> Hints:
    """``decoded`` are the signals of this input that came first, because their frames carry the time."""
    facts = signal.facts.over(facts)
    insisted = facts.origins.get("satellite") == "option" and alone
    for other, reception in decoded.items():
        if (
            other.readings
            and reception.origins.get("start") == "frames"
            and facts.origins.get("start") != "option"
        ):
            assert reception.start
            start = reception.start - timedelta(seconds=reception.offset_s)
            facts = Facts.said_by(reception.link, start=start).over(facts.without("year"))
    if not insisted and facts.origins.get("satellite") != "report":
        facts = _by_companion(signal, decoded, catalogue).over(_by_frequency(signal, facts)).over(facts)
    satellite = next((each for each in satellites(catalogue) if each.name == facts.satellite), None)
    return Hints(satellite, facts.start, facts.year, facts.origins, insisted, catalogue)


def _carrier_hz(signal: Signal) -> float:
    return float(np.median([frequency_hz for frequency_hz, _ in signal.readings] or 0))


def _by_frequency(signal: Signal, facts: Facts) -> Facts:
    if not (facts.frequency_hz and facts.start) or (facts.satellite and not _carrier_hz(signal)):
        return Facts()
    satellite = satellite_on(signal.link.name, facts.frequency_hz + _carrier_hz(signal), facts.start)
    if satellite is None or satellite.name == facts.satellite:
        return Facts()
    return Facts.said_by("frequency", satellite=satellite.name)


def _by_companion(signal: Signal, decoded: Mapping[Signal, Reception], catalogue: Catalogue) -> Facts:
    """A link that names its satellite also names another that lies just where that satellite has one."""
    for other, reception in decoded.items():
        if (
            reception.satellite
            and reception.origins["satellite"] == "frames"
            and other.link is not signal.link
        ):
            plan_hz = satellite_named(reception.satellite, catalogue).frequencies_hz
            planned_hz = plan_hz.get(signal.link.name, np.inf) - plan_hz.get(other.link.name, -np.inf)
            if abs(abs(_carrier_hz(signal) - _carrier_hz(other)) - abs(planned_hz)) < DOPPLER_SPAN_HZ:
                return Facts.said_by(reception.link, satellite=reception.satellite)
    return Facts()
