"""The link ``landsat-telemetry``."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from dsp.carrier.sidebands import Sidebands
from dsp.demodulators.sideband_combiner import SidebandCombiner
from dsp.demodulators.split_phase import SplitPhaseBits
from dsp.stage import Stage
from dsp.tuner import Tuner
from frames.records import RecordLayout
from frames.sync import FrameSync
from tirosdr.missions.landsat.telemetry.detector import SidebandDetector
from tirosdr.missions.landsat.telemetry.layout import FRAMING, SUBCARRIER_HZ, are_telemetry
from tirosdr.missions.landsat.telemetry.sync import NrzmDecoder, TelemetrySync
from tirosdr.model import Array, DecodeContext, DecodedLink, Frame, FrameArrays, Modulation, RadioLink

SEARCH_HZ = 200e3  # Doppler moves the carrier by 105 kHz in a pass, from wherever a cheap tuner has put it.

TUNED_RATE_HZ = 2.8e6


class SubcarrierPsk(Modulation):
    """Biphase-S data, as PSK on a subcarrier that phase-modulates the carrier."""

    # The look is as long as that of the VHF links, so that it needs no transform of its own.
    detector = SidebandDetector(SUBCARRIER_HZ, FRAMING.bit_rate_hz, SEARCH_HZ, look_s=0.25)

    def chain(self, rate_hz: float, audio: bool) -> dict[str, Stage]:
        """Biphase-S changes level between all bits, so it is received as split-phase NRZ-M."""
        tuner = Tuner(rate_hz, TUNED_RATE_HZ)
        carrier = Sidebands(tuner.rate_hz, SUBCARRIER_HZ, FRAMING.bit_rate_hz, SEARCH_HZ)
        return {
            "tuner": tuner,
            "carrier": carrier,
            "subcarrier": SidebandCombiner(carrier.rate_hz, SUBCARRIER_HZ, FRAMING.bit_rate_hz),
            "bits": SplitPhaseBits(carrier.rate_hz, FRAMING.bit_rate_hz, math.inf),
            "changes": NrzmDecoder(),
            "frames": FrameSync(FRAMING),
        }

    def deframer(self, tolerance: float) -> Stage:
        return TelemetrySync(tolerance)


class LandsatTelemetry(RadioLink):
    """The frames hold the spacecraft's housekeeping and the reports of its computer."""

    modulation = SubcarrierPsk()
    band, default_rate_hz, min_rate_hz = "landsat", 2.4e6, 2.2e6
    period_s = FRAMING.period_s
    frames_file = "landsat-telemetry.tlm"
    files = ("tables/telemetry_*.csv", "pictures/telemetry.png")
    layouts = {"tlm": RecordLayout(FRAMING, "u1")}

    def decode(self, received: FrameArrays, context: DecodeContext) -> DecodedLink:
        from tirosdr.missions.landsat.telemetry.decoder import decode_landsat_telemetry

        return decode_landsat_telemetry(received, context)

    def claims(self, frames: Sequence[Frame]) -> bool:
        return are_telemetry(np.array([frame.words for frame in frames]))

    def pictures(self, decoded: DecodedLink) -> Iterator[tuple[str, Array]]:
        from tirosdr.missions.landsat.telemetry.plot import telemetry_plot

        if (plot := telemetry_plot(decoded)) is not None:
            yield "telemetry", plot

    def summary(self, entry: dict[str, Any]) -> list[str]:
        phrases = super().summary(entry)
        if entry["bit_error_rate"]:
            phrases.append(f"{100 * entry['bit_error_rate']:.2g} % of known bits wrong")
        return phrases


LINK = LandsatTelemetry
