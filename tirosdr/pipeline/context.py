"""What the input, and the other signals in it, say about one signal."""

from collections.abc import Mapping
from datetime import timedelta

import numpy as np

from tirosdr.model import Catalogue, DecodeContext, DecodedLink, Metadata, satellite_named
from tirosdr.model.satellites import satellite_on, satellites
from tirosdr.pipeline.tracking import LinkCapture

DOPPLER_SPAN_HZ = 8e3


def context_for(
    capture: LinkCapture,
    metadata: Metadata,
    decodes: Mapping[LinkCapture, DecodedLink],
    alone: bool,
    catalogue: Catalogue,
) -> DecodeContext:
    """Gather what is known about a signal. ``decodes`` are those decoded before it, which have a time."""
    metadata = capture.metadata.over(metadata)
    insisted = metadata.origins.get("satellite") == "option" and alone
    for other, decoded in decodes.items():
        is_measured = other.readings and decoded.origins.get("start") == "frames"
        if is_measured and metadata.origins.get("start") != "option":
            assert decoded.start
            start = decoded.start - timedelta(seconds=decoded.offset_s)
            metadata = Metadata.from_origin(decoded.link, start=start).over(metadata.without("year"))
    if not insisted and metadata.origins.get("satellite") != "report":
        metadata = (
            _by_companion(capture, decodes, catalogue).over(_by_frequency(capture, metadata)).over(metadata)
        )
    satellite = next((each for each in satellites(catalogue) if each.name == metadata.satellite), None)
    return DecodeContext(satellite, metadata.start, metadata.year, metadata.origins, insisted, catalogue)


def _carrier_hz(capture: LinkCapture) -> float:
    return float(np.median([frequency_hz for frequency_hz, _ in capture.readings] or 0))


def _by_frequency(capture: LinkCapture, metadata: Metadata) -> Metadata:
    if not (metadata.frequency_hz and metadata.start) or (metadata.satellite and not _carrier_hz(capture)):
        return Metadata()
    satellite = satellite_on(capture.link.name, metadata.frequency_hz + _carrier_hz(capture), metadata.start)
    if satellite is None or satellite.name == metadata.satellite:
        return Metadata()
    return Metadata.from_origin("frequency", satellite=satellite.name)


def _by_companion(
    capture: LinkCapture, decodes: Mapping[LinkCapture, DecodedLink], catalogue: Catalogue
) -> Metadata:
    """Identify the satellite by another of its links, if the two are the right distance apart."""
    for other, decoded in decodes.items():
        if decoded.satellite and decoded.origins["satellite"] == "frames" and other.link is not capture.link:
            plan_hz = satellite_named(decoded.satellite, catalogue).frequencies_hz
            planned_hz = plan_hz.get(capture.link.name, np.inf) - plan_hz.get(other.link.name, -np.inf)
            if abs(abs(_carrier_hz(capture) - _carrier_hz(other)) - abs(planned_hz)) < DOPPLER_SPAN_HZ:
                return Metadata.from_origin(decoded.link, satellite=decoded.satellite)
    return Metadata()
