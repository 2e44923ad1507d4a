"""The links that the receiver knows. Each is a declaration, a chain of stages and a decoder."""

from dataclasses import replace
from functools import partial

from dsp.demodulators.psk_search import Mode
from frames.ccsds import cadu, coding, stored_cadus
from frames.records import RecordLayout
from recordings.errors import InputError
from tirosdr.missions.landsat.mss import link as landsat_mss
from tirosdr.missions.landsat.telemetry.link import LANDSAT_TELEMETRY
from tirosdr.missions.landsat.tm import link as landsat_tm
from tirosdr.missions.landsat.wideband import chain as wideband
from tirosdr.missions.nimbus.link import NIMBUS_SCR
from tirosdr.missions.noaa.apt import layout as apt
from tirosdr.missions.noaa.hrpt import layout as hrpt
from tirosdr.missions.noaa.tip import layout as tip
from tirosdr.model.link import Link
from tirosdr.modulations.fm_subcarrier.chain import apt_chain
from tirosdr.modulations.fm_subcarrier.detector import SubcarrierFinder
from tirosdr.modulations.psk.chain import Psk
from tirosdr.modulations.psk.detector import PskFinder
from tirosdr.modulations.split_phase.chain import SplitPhase
from tirosdr.modulations.split_phase.detector import SplitPhaseFinder

_HRPT = SplitPhase(hrpt.FRAMING, reach_hz=150e3, premodulation_hz=2.4e6)
_DSB = SplitPhase(tip.FRAMING, reach_hz=15e3, premodulation_hz=22e3)
_METEOR_HRPT = SplitPhase(cadu.METEOR_HRPT, reach_hz=150e3, premodulation_hz=2.4e6)
_LRPT_MODES = Mode(72e3, staggered=True), Mode(72e3, staggered=False), Mode(80e3, staggered=True)
_LRPT = Psk(coding.LRPT, _LRPT_MODES, reach_hz=15e3, may_interleave=True)
_AHRPT = Psk(coding.AHRPT, (Mode(7e6 / 3, staggered=False),), reach_hz=150e3)

HRPT = Link(
    name="hrpt",
    chain=_HRPT.chain,
    decoder="noaa.hrpt",
    finder=SplitPhaseFinder(hrpt.FRAMING.bit_rate_hz, reach_hz=150e3, look_s=0.006),
    band="L",
    period_s=hrpt.FRAMING.period_s,
    usual_rate_hz=2.4e6,
    least_rate_hz=1.8e6,
    stages_ahead=2,
    frames_file="hrpt.raw16",
    header=hrpt.HEADER,
    framing=hrpt.FRAMING,
    deframer=_HRPT.deframer,
    layouts={
        "raw16": RecordLayout(hrpt.FRAMING, "<u2"),
        "hrp": RecordLayout(hrpt.FRAMING, ">u2"),
        "hpt": RecordLayout(hrpt.FRAMING, padded_to_bytes=13_864),
    },
)
DSB = Link(
    name="dsb",
    chain=_DSB.chain,
    decoder="noaa.dsb",
    finder=SplitPhaseFinder(tip.FRAMING.bit_rate_hz, reach_hz=15e3, look_s=0.25),
    band="VHF",
    period_s=tip.FRAMING.period_s,
    usual_rate_hz=48e3,
    least_rate_hz=32e3,
    least_if_rate_hz=44e3,
    frames_file="dsb.tip",
    framing=tip.FRAMING,
    deframer=_DSB.deframer,
    layouts={"tip": RecordLayout(tip.FRAMING, "u1")},
)
APT = Link(
    name="apt",
    chain=apt_chain,
    decoder="noaa.apt",
    finder=SubcarrierFinder(apt.SUBCARRIER_HZ, apt.DEVIATION_HZ, reach_hz=15e3, look_s=0.25),
    band="VHF",
    period_s=apt.LINE_PERIOD_S,
    counted="lines",
    usual_rate_hz=60e3,
    least_rate_hz=36e3,
    least_audio_rate_hz=8000,
)
LRPT = Link(
    name="lrpt",
    chain=_LRPT.chain,
    decoder="meteor.lrpt",
    finder=PskFinder(_LRPT.modes, _LRPT.reach_hz, look_s=0.25),
    band="VHF",
    period_s=cadu.LRPT.period_s,
    usual_rate_hz=250e3,
    least_rate_hz=110e3,
    stages_ahead=2,
    frames_file="lrpt.cadu",
    framing=cadu.LRPT,
    deframer=_LRPT.deframer,
    layouts={"cadu": RecordLayout(cadu.LRPT, "u1")},
    mend=partial(stored_cadus.mend, coding.LRPT),
)
METEOR_HRPT = Link(
    name="meteor-hrpt",
    chain=_METEOR_HRPT.chain,
    decoder="meteor.hrpt",
    finder=HRPT.finder,
    band="L",
    period_s=cadu.METEOR_HRPT.period_s,
    usual_rate_hz=2.4e6,
    least_rate_hz=1.8e6,
    stages_ahead=2,
    frames_file="meteor-hrpt.cadu",
    framing=cadu.METEOR_HRPT,
    deframer=_METEOR_HRPT.deframer,
    layouts={"cadu": RecordLayout(cadu.METEOR_HRPT, "u1")},
    claims=stored_cadus.holds_msu_mr,
)
AHRPT = Link(
    name="ahrpt",
    chain=_AHRPT.chain,
    decoder="metop",
    finder=PskFinder(_AHRPT.modes, _AHRPT.reach_hz, look_s=0.006),
    band="L",
    period_s=cadu.AHRPT.period_s,
    usual_rate_hz=6e6,
    least_rate_hz=2.8e6,
    stages_ahead=3,
    frames_file="ahrpt.cadu",
    framing=cadu.AHRPT,
    deframer=_AHRPT.deframer,
    layouts={"cadu": RecordLayout(cadu.AHRPT, "u1")},
    mend=partial(stored_cadus.mend, coding.AHRPT),
)
LANDSAT_TM = replace(
    landsat_tm.LANDSAT_TM,
    chain=partial(wideband.chain, wideband.tm_bits, landsat_tm.deframer),
    finder=wideband.TM_FINDER,
    band="landsat",
    usual_rate_hz=150e6,
    least_rate_hz=wideband.LEAST_X_BAND_RATE_HZ,
    stages_ahead=2,
    companion="landsat-mss",
)
LANDSAT_MSS = replace(
    landsat_mss.LANDSAT_MSS,
    chain=partial(wideband.chain, wideband.mss_bits, landsat_mss.deframer),
    finder=wideband.MSS_FINDER,
    band="landsat",
    usual_rate_hz=25e6,
    least_rate_hz=wideband.LEAST_S_BAND_RATE_HZ,
    stages_ahead=2,
    companion="landsat-tm",
)

_WEATHER = HRPT, DSB, APT, LRPT, METEOR_HRPT, AHRPT
LINKS = {link.name: link for link in (*_WEATHER, LANDSAT_TM, LANDSAT_MSS, LANDSAT_TELEMETRY, NIMBUS_SCR)}
LIVE_LINKS = {name: link for name, link in LINKS.items() if link.live}


def link_named(name: str) -> Link:
    if name.lower() not in LINKS:
        raise InputError(f"There is no link '{name}'. Choose from {', '.join(LINKS)}.")
    return LINKS[name.lower()]
