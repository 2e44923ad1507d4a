"""Landsat 4 and 5's S-band telemetry: biphase-S, as PSK on a subcarrier that phase-modulates the carrier."""

import math
from typing import Any

from dsp.carrier.sidebands import Sidebands
from dsp.demodulators.sideband_combiner import SidebandCombiner
from dsp.demodulators.split_phase import SplitPhaseBits
from dsp.tuner import Tuner
from frames.records import RecordLayout
from tirosdr.missions.landsat.telemetry.detector import SidebandFinder
from tirosdr.missions.landsat.telemetry.layout import FRAMING, SUBCARRIER_HZ, are_telemetry
from tirosdr.missions.landsat.telemetry.sync import Changes, EitherSync
from tirosdr.model.link import Link, Stage
from tirosdr.modulations.split_phase.chain import Deframer

REACH_HZ = 200e3
"""Doppler moves the carrier by 105 kHz in a pass, from wherever a cheap tuner has put it."""
TUNED_RATE_HZ = 2.8e6


def _chain(rate_hz: float, _audio: bool) -> dict[str, Stage]:
    """Biphase-S changes level between all bits. Read across those changes, it is split-phase NRZ-M."""
    tuner = Tuner(rate_hz, TUNED_RATE_HZ)
    carrier = Sidebands(tuner.rate_hz, SUBCARRIER_HZ, FRAMING.bit_rate_hz, REACH_HZ)
    return {
        "tuner": tuner,
        "carrier": carrier,
        "subcarrier": SidebandCombiner(carrier.rate_hz, SUBCARRIER_HZ, FRAMING.bit_rate_hz),
        "bits": SplitPhaseBits(carrier.rate_hz, FRAMING.bit_rate_hz, math.inf),
        "changes": Changes(),
        "frames": Deframer(FRAMING),
    }


def _remarks(entry: dict[str, Any]) -> list[str]:
    rate = entry["bit_error_rate"]
    return [f"{100 * rate:.2g} % of known bits wrong"] if rate else []


LANDSAT_TELEMETRY = Link(
    name="landsat-telemetry",
    chain=_chain,
    decoder="landsat.telemetry",
    # As long a look as the VHF links take, so that it needs no transform of its own.
    finder=SidebandFinder(SUBCARRIER_HZ, FRAMING.bit_rate_hz, REACH_HZ, look_s=0.25),
    band="landsat",
    period_s=FRAMING.period_s,
    usual_rate_hz=2.4e6,
    least_rate_hz=2.2e6,
    stages_ahead=2,
    frames_file="landsat-telemetry.tlm",
    files=("tables/telemetry_*.csv", "pictures/telemetry.png"),
    remarks=_remarks,
    framing=FRAMING,
    deframer=EitherSync,
    layouts={"tlm": RecordLayout(FRAMING, "u1")},
    claims=are_telemetry,
    live=False,
)
