"""The links that the receiver knows. Each is a declaration, a chain of stages and a decoder."""

from frames import apt, hrpt, tip
from frames.records import RecordLayout
from recordings.errors import InputError
from tirosdr.detect.split_phase import SplitPhaseFinder
from tirosdr.detect.subcarrier import SubcarrierFinder
from tirosdr.links.apt import apt_chain
from tirosdr.links.link import Link
from tirosdr.links.split_phase import SplitPhase

HRPT = Link(
    name="hrpt",
    chain=SplitPhase(hrpt.FRAMING, reach_hz=150e3, premodulation_hz=2.4e6).chain,
    decoder="hrpt",
    finder=SplitPhaseFinder(hrpt.FRAMING.bit_rate_hz, reach_hz=150e3, look_s=0.006),
    band="L",
    period_s=hrpt.FRAMING.period_s,
    usual_rate_hz=2.4e6,
    least_rate_hz=1.8e6,
    stages_ahead=2,
    frames_file="hrpt.raw16",
    header=hrpt.HEADER,
    framing=hrpt.FRAMING,
    layouts={
        "raw16": RecordLayout(hrpt.FRAMING, "<u2"),
        "hrp": RecordLayout(hrpt.FRAMING, ">u2"),
        "hpt": RecordLayout(hrpt.FRAMING, padded_to_bytes=13_864),
    },
)
DSB = Link(
    name="dsb",
    chain=SplitPhase(tip.FRAMING, reach_hz=15e3, premodulation_hz=22e3).chain,
    decoder="tip",
    finder=SplitPhaseFinder(tip.FRAMING.bit_rate_hz, reach_hz=15e3, look_s=0.25),
    band="VHF",
    period_s=tip.FRAMING.period_s,
    usual_rate_hz=48e3,
    least_rate_hz=32e3,
    least_if_rate_hz=44e3,
    frames_file="dsb.tip",
    framing=tip.FRAMING,
    layouts={"tip": RecordLayout(tip.FRAMING, "u1")},
)
APT = Link(
    name="apt",
    chain=apt_chain,
    decoder="apt",
    finder=SubcarrierFinder(apt.SUBCARRIER_HZ, apt.DEVIATION_HZ, reach_hz=15e3, look_s=0.25),
    band="VHF",
    period_s=apt.LINE_PERIOD_S,
    usual_rate_hz=60e3,
    least_rate_hz=36e3,
    least_audio_rate_hz=8000,
)

LINKS = {link.name: link for link in (HRPT, DSB, APT)}


def link_named(name: str) -> Link:
    if name.lower() not in LINKS:
        raise InputError(f"There is no link '{name}'. Choose from {', '.join(LINKS)}.")
    return LINKS[name.lower()]
