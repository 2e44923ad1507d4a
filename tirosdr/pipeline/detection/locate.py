"""A quick look through a recording, without decoding it."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from dsp.spectrum import look_samples
from recordings.recording import Recording
from tirosdr.model import RadioLink, radio_link, radio_links
from tirosdr.pipeline.detection.rate import captures_near
from tirosdr.pipeline.detection.scanner import Detection, look

PLACES = 33


def locate(recording: Recording, links: Sequence[RadioLink] | None = None) -> list[Detection]:
    """List each signal where it is first seen. The one that is seen most often comes first."""
    rate_hz = recording.rate_hz
    if links is None:
        links = [link for link in radio_links().values() if link.fits(rate_hz, recording.audio)]
    size = max((look_samples(link.detector, rate_hz) for link in links), default=1)
    detections = []
    for sample, excerpt in recording.excerpts(PLACES, size):
        detections += look(excerpt, rate_hz, links, (sample + len(excerpt)) / rate_hz)
    votes: Counter[Detection] = Counter()
    for detection in sorted(detections, key=lambda detection: detection.offset_s):
        votes[next((first for first in votes if _is_same(first, detection)), detection)] += 1
    # A signal's lines can pass for narrower links, so a wide one that is seen nearly as often wins.
    ranked = [
        (detection, count)
        for detection, count in votes.most_common()
        if not any(
            _width_hz(other) > 2 * _width_hz(detection) and often > count / 2 and _overlap(detection, other)
            for other, often in votes.items()
        )
    ]
    return [
        _told_apart(recording, detection, detections, links)
        for place, (detection, _) in enumerate(ranked)
        if not any(_overlap(detection, better) for better, _ in ranked[:place])
    ]


def _told_apart(
    recording: Recording, first: Detection, detections: list[Detection], links: Sequence[RadioLink]
) -> Detection:
    """Tell apart links that look alike, by receiving a few of their frames."""
    alike = [link for link in links if link.detector == radio_link(first.link).detector]
    if len(alike) == 1:
        return first
    times_s = sorted(each.offset_s for each in detections if _is_same(first, each))
    middle = round(times_s[len(times_s) // 2] * recording.rate_hz)
    captures = captures_near(recording, middle, alike, recording.rate_hz)
    return replace(first, link=captures[0].link.name) if captures else first


def _is_same(one: Detection, other: Detection) -> bool:
    apart_hz = abs(one.frequency_hz - other.frequency_hz)
    return one.link == other.link and apart_hz < radio_link(one.link).detector.search_hz


def _overlap(one: Detection, other: Detection) -> bool:
    return abs(one.frequency_hz - other.frequency_hz) < _width_hz(other) / 2


def _width_hz(detection: Detection) -> float:
    return radio_link(detection.link).detector.width_hz
