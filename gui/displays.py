"""What the window shows for each link. A new link needs one declaration here, and nothing elsewhere."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from frames.frame import Frame
from gui.feed import Feed
from gui.panes.apt_scopes import LineScope, SubcarrierScope, listen_to_apt
from gui.panes.error_scope import ErrorScope, listen_to_errors
from gui.panes.scope import Scope
from gui.panes.symbol_scopes import Constellation, Eye, listen_to_psk, listen_to_split_phase
from gui.receiver import OpenReceiver
from tirosdr.missions.meteor.msumr import preview as packet_looks
from tirosdr.missions.noaa.apt.line_filter import LineFilter
from tirosdr.missions.noaa.dsb import preview as looks
from tirosdr.missions.noaa.tip import layout as tip
from tirosdr.products.preview.views import Look


class Refilter(NamedTuple):
    """A last stage that works on whole frames, and so can be run again on those that are on the screen."""

    raw_stage: str
    setting: str
    run: Callable[[Sequence[Frame], float], list[Frame]]


@dataclass(frozen=True)
class LinkDisplay:
    title: str
    lamps: Mapping[str, str]
    """By stage."""
    controls: Mapping[str, Mapping[str, str]]
    """Labels by heading and setting. A setting that is left out still gets a control, under its own name."""
    reach: str
    """The setting for how far the carrier is sought, which is the band that marks the tuning."""
    filters: Mapping[str, str]
    """The stages whose ``response`` is drawn over the spectrum of IQ."""
    listen: Callable[[OpenReceiver, Feed], None]
    """Puts in the feed what the scopes take from it."""
    scopes: tuple[Callable[[], Scope], ...]
    looks: tuple[Look, ...]
    snr_name: str = "Eb/N0"
    frames_name: str = "Frames"
    audio_filters: Mapping[str, str] | None = None
    refilter: Refilter | None = None
    frame_text: tuple[str, Callable[[Frame], str]] | None = None
    """A heading, and a line for each frame."""


def _tip_text(frame: Frame) -> str:
    words = frame.words.reshape(1, -1)
    major, minor = divmod(int(tip.counters(words)[0]), 512)
    parity = "good" if tip.parity_passes(words).all() else "BAD"
    return f"{major}:{minor:03}  {parity:6}  {frame.words.tobytes().hex(' ')}"


def _filter_lines(lines: Sequence[Frame], bandwidth_hz: float) -> list[Frame]:
    line_filter = LineFilter()
    return [line_filter.process(line, bandwidth_hz) for line in lines]


_TUNER = {"tuner.offset_hz": "Offset", "tuner.bandwidth_hz": "Channel filter"}


def _split_phase(
    title: str,
    its_looks: tuple[Look, ...],
    frame_text: tuple[str, Callable[[Frame], str]] | None = None,
) -> LinkDisplay:
    return LinkDisplay(
        title,
        lamps={"carrier": "Carrier", "bits": "Clock", "frames": "Frame"},
        controls={
            "Tuner": _TUNER,
            "Carrier": {"carrier.bandwidth_hz": "Loop width", "carrier.search_hz": "Search"},
            "Bits": {"bits.bandwidth_hz": "Bit filter", "bits.clock_bandwidth_hz": "Clock loop width"},
            "Frames": {"frames.sync_tolerance": "Sync tolerance"},
        },
        reach="carrier.search_hz",
        filters={"tuner": "channel filter", "bits": "bit filter"},
        listen=listen_to_split_phase,
        scopes=(Constellation, Eye),
        looks=its_looks,
        frame_text=frame_text,
    )


def _listen_to_coded(receiver: OpenReceiver, feed: Feed) -> None:
    listen_to_psk(receiver, feed)
    listen_to_errors(receiver, feed)


def _coded(title: str, its_looks: tuple[Look, ...]) -> LinkDisplay:
    return LinkDisplay(
        title,
        lamps={"carrier": "Carrier", "clock": "Clock", "frames": "Frame"},
        controls={
            "Tuner": _TUNER | {"notch.threshold_db": "Notch above"},
            "Carrier": {"symbols.carrier_bandwidth_hz": "Loop width", "symbols.search_hz": "Search"},
            "Symbols": {
                "symbols.roll_off": "Filter roll-off",
                "symbols.clock_bandwidth_hz": "Clock loop width",
            },
            "Frames": {"frames.sync_tolerance": "Sync tolerance"},
        },
        reach="symbols.search_hz",
        filters={"tuner": "channel filter", "symbols": "matched filter"},
        listen=_listen_to_coded,
        scopes=(Constellation, Eye, ErrorScope),
        looks=its_looks,
        frame_text=packet_looks.CADU_TEXT,
    )


DISPLAYS = {
    "hrpt": _split_phase("HRPT", looks.HRPT_LOOKS),
    "dsb": _split_phase("DSB beacon", looks.DSB_LOOKS, ("Count  Parity  Bytes", _tip_text)),
    "apt": LinkDisplay(
        "APT",
        lamps={"fm": "Carrier", "subcarrier": "Subcarrier", "lines": "Line"},
        controls={
            "Tuner": _TUNER,
            "FM": {"fm.bandwidth_hz": "FM filter", "fm.search_hz": "Search", "fm.threshold_db": "Weak below"},
            "Subcarrier": {"subcarrier.bandwidth_hz": "Loop width"},
            "Lines": {"lines.sync_tolerance": "Sync tolerance"},
            "Video": {"video.bandwidth_hz": "Video filter"},
        },
        reach="fm.search_hz",
        filters={"tuner": "channel filter", "fm": "FM filter"},
        audio_filters={"video": "video filter"},
        listen=listen_to_apt,
        scopes=(SubcarrierScope, LineScope),
        looks=looks.APT_LOOKS,
        snr_name="Video SNR",
        frames_name="Lines",
        refilter=Refilter("lines", "video.bandwidth_hz", _filter_lines),
    ),
    "lrpt": _coded("Meteor LRPT", packet_looks.LRPT_LOOKS),
    "meteor-hrpt": _split_phase("Meteor HRPT", packet_looks.METEOR_HRPT_LOOKS),
    "ahrpt": _coded("MetOp AHRPT", packet_looks.AHRPT_LOOKS),
}
