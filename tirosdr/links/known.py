"""The links that the receiver knows. Each is a declaration, a chain of stages and a decoder."""

from frames import hrpt, tip
from recordings.recording import InputError
from tirosdr.decoders.apt import decode_apt
from tirosdr.decoders.hrpt import decode_hrpt
from tirosdr.decoders.tip import decode_tip
from tirosdr.links.apt import apt_chain
from tirosdr.links.link import Link
from tirosdr.links.split_phase import SplitPhase

HRPT = Link(
    name="hrpt",
    chain=SplitPhase(hrpt.FRAMING, reach_hz=150e3, premodulation_hz=2.4e6).chain,
    decode=decode_hrpt,
    usual_rate_hz=2.4e6,
    least_rate_hz=1.8e6,
    stages_ahead=2,
    frames_file="hrpt.raw16",
    header=hrpt.HEADER,
)
DSB = Link(
    name="dsb",
    chain=SplitPhase(tip.FRAMING, reach_hz=15e3, premodulation_hz=22e3).chain,
    decode=decode_tip,
    usual_rate_hz=48e3,
    least_rate_hz=32e3,
    frames_file="dsb.tip",
)
APT = Link(
    name="apt",
    chain=apt_chain,
    decode=decode_apt,
    usual_rate_hz=60e3,
    least_rate_hz=36e3,
    least_audio_rate_hz=8000,
)

LINKS = {link.name: link for link in (HRPT, DSB, APT)}


def link_named(name: str) -> Link:
    if name.lower() not in LINKS:
        raise InputError(f"There is no link '{name}'. Choose from {', '.join(LINKS)}.")
    return LINKS[name.lower()]
