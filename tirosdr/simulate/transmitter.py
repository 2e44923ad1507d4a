"""How each link is sent: by which satellites, with what frames, and through which modulator."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import partial
from typing import NamedTuple

from frames.ccsds import cadu, coding
from frames.frame import Array, Framing
from recordings.errors import InputError
from tirosdr.missions.landsat.mss.simulator import Mss
from tirosdr.missions.landsat.telemetry.modulator import TransponderModulator
from tirosdr.missions.landsat.telemetry.simulator import Telemetry
from tirosdr.missions.landsat.tm.simulator import ThematicMapper
from tirosdr.missions.landsat.wideband import chain as wideband
from tirosdr.missions.meteor.lrpt import interleaver
from tirosdr.missions.meteor.simulator import Meteor
from tirosdr.missions.metop.simulator import MetOp
from tirosdr.missions.noaa.hrpt import layout as hrpt
from tirosdr.missions.noaa.hrpt.simulator import Spacecraft
from tirosdr.missions.noaa.tip import layout as tip
from tirosdr.model.satellites import satellite_named
from tirosdr.modulations.psk import modulator as ccsds
from tirosdr.modulations.split_phase.modulator import AptModulator, FrameMaker, SplitPhaseModulator
from tirosdr.simulate.channel import Modulator
from tirosdr.simulate.pulses import PcmFmModulator, PskModulator, UqpskModulator, nrz_m

CYCLE_UNITS = 9
"""After so many, the puncturing and the interleaver are back where they began."""
ENDLESS_S = 1e6


class Setup(NamedTuple):
    """What a modulator is made for."""

    craft: Spacecraft
    make: FrameMaker
    rate_hz: float
    offset_hz: float
    lead_s: float
    interleaved: bool


@dataclass(frozen=True)
class Sender:
    satellite: str
    """The usual one. Any whose name begins alike will do."""
    year: int
    frames: Callable[[Spacecraft], FrameMaker]
    modulator: Callable[[Setup], Modulator]
    seconds: float = 10
    bits: Callable[[Spacecraft, float], Iterator[Array]] | None = None
    """NRZ-L for so many seconds, if the link is kept as a stream of bits."""

    def spacecraft(self, satellite: str | None = None, start: datetime | None = None) -> Spacecraft:
        usual = datetime(self.year, 6, 21, 9, 30, tzinfo=UTC)
        return Spacecraft(satellite_named(satellite or self.satellite), start or usual)

    def check(self, link: str, craft: Spacecraft) -> None:
        family, usual = (
            name.replace("tiros", "noaa").split("-")[0] for name in (craft.satellite.name, self.satellite)
        )
        if family != usual:
            raise InputError(
                f"{craft.satellite.name} does not send {link.upper()}. Choose one like {self.satellite}."
            )


def _split_phase(framing: Framing, poles: int, cutoff_hz: float, setup: Setup) -> Modulator:
    return SplitPhaseModulator(setup.make, framing, poles, cutoff_hz, setup.rate_hz, setup.offset_hz)


def _units(code: coding.Coding, frames: FrameMaker) -> FrameMaker:
    return lambda number: ccsds.unit_of(frames(number), code)


def _psk(code: coding.Coding, setup: Setup) -> Modulator:
    # The coder must start somewhere, and from frame 0 it would take long to reach a late start.
    first = int(setup.lead_s / code.framing.period_s) // CYCLE_UNITS * CYCLE_UNITS
    after_n2 = bool(setup.craft.satellite.msumr_id)
    bits = ccsds.coded_bits(lambda number: setup.make(first + number), code, differential=after_n2)
    symbol_rate_hz = code.framing.bit_rate_hz / (2 * code.rate)
    if setup.interleaved:
        bits = ccsds.interleaved(bits)
        symbol_rate_hz *= interleaver.BLOCK_BITS / interleaver.DATA_BITS
    start_s = first * code.framing.period_s
    return PskModulator(bits, symbol_rate_hz, after_n2, code.rate, setup.rate_hz, setup.offset_hz, start_s)


def _meteor(craft: Spacecraft) -> Meteor:
    return Meteor(craft.satellite, craft.start, craft.seed)


def _tm(craft: Spacecraft) -> ThematicMapper:
    return ThematicMapper(craft.satellite.name, craft.start, craft.seed)


def _mss(craft: Spacecraft) -> Mss:
    return Mss(craft.satellite.name, craft.seed)


def _telemetry(craft: Spacecraft) -> Telemetry:
    return Telemetry(craft.satellite.name, craft.start, craft.seed)


def _x_band(setup: Setup) -> Modulator:
    strong = nrz_m(_tm(setup.craft).bits(ENDLESS_S)), wideband.TM_RATE_HZ
    weak = nrz_m(_mss(setup.craft).bits(ENDLESS_S)), wideband.MSS_RATE_HZ
    return UqpskModulator(strong, weak, setup.rate_hz, setup.offset_hz)


_noaa = partial(Sender, "noaa-19", 2024)
_landsat = partial(Sender, "landsat-5", 1985)
SENDERS = {
    "hrpt": _noaa(lambda craft: craft.hrpt_frame, partial(_split_phase, hrpt.FRAMING, 5, 2.4e6)),
    "dsb": _noaa(lambda craft: craft.tip_frame, partial(_split_phase, tip.FRAMING, 7, 19e3)),
    "apt": _noaa(lambda craft: craft.apt_line, lambda setup: AptModulator(setup.make)),
    "lrpt": Sender(
        "meteor-n2-4",
        2024,
        lambda craft: _units(coding.LRPT, _meteor(craft).lrpt_frame),
        partial(_psk, coding.LRPT),
    ),
    # Meteor's filter is not published, so it has NOAA's.
    "meteor-hrpt": Sender(
        "meteor-n2-4",
        2024,
        lambda craft: _meteor(craft).hrpt_frame,
        partial(_split_phase, cadu.METEOR_HRPT, 5, 2.4e6),
    ),
    "ahrpt": Sender(
        "metop-b",
        2024,
        lambda craft: _units(coding.AHRPT, MetOp(craft.satellite, craft.start, craft.seed).ahrpt_frame),
        partial(_psk, coding.AHRPT),
    ),
    "landsat-tm": _landsat(lambda craft: _tm(craft).scan, _x_band, 0.3, lambda craft, s: _tm(craft).bits(s)),
    "landsat-mss": _landsat(
        lambda craft: _mss(craft).major_frame,
        lambda setup: PcmFmModulator(
            _mss(setup.craft).bits(ENDLESS_S), wideband.MSS_RATE_HZ, wideband.DEVIATION_HZ
        ),
        1,
        lambda craft, seconds: _mss(craft).bits(seconds),
    ),
    "landsat-telemetry": _landsat(
        lambda craft: _telemetry(craft).frame,
        lambda setup: TransponderModulator(setup.make, setup.rate_hz, setup.offset_hz),
        20,
        lambda craft, seconds: _telemetry(craft).bits(seconds),
    ),
}
