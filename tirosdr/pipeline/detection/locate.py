"""A quick look through a recording, without decoding it."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from dsp.spectrum import look_samples
from recordings.recording import Recording
from tirosdr.model import RadioLink, radio_link, radio_links
from tirosdr.pipeline.detection.rate import signals_near
from tirosdr.pipeline.detection.scanner import Sighting, look

PLACES = 33


def locate(recording: Recording, links: Sequence[RadioLink] | None = None) -> list[Sighting]:
    """Each signal where it is first seen. The one that is seen most often comes first."""
    rate_hz = recording.rate_hz
    if links is None:
        links = [link for link in radio_links().values() if link.fits(rate_hz, recording.audio)]
    size = max((look_samples(link.finder, rate_hz) for link in links), default=1)
    sightings = [
        sighting
        for sample, excerpt in recording.excerpts(PLACES, size)
        for sighting in look(excerpt, rate_hz, links, (sample + len(excerpt)) / rate_hz)
    ]
    votes: Counter[Sighting] = Counter()
    for sighting in sorted(sightings, key=lambda sighting: sighting.offset_s):
        votes[next((first for first in votes if _is_same(first, sighting)), sighting)] += 1
    # A signal's lines can pass for narrower links, so a wide one that is seen nearly as often wins.
    ranked = [
        (sighting, count)
        for sighting, count in votes.most_common()
        if not any(
            _width_hz(other) > 2 * _width_hz(sighting) and often > count / 2 and _overlap(sighting, other)
            for other, often in votes.items()
        )
    ]
    return [
        _told_apart(recording, sighting, sightings, links)
        for place, (sighting, _) in enumerate(ranked)
        if not any(_overlap(sighting, better) for better, _ in ranked[:place])
    ]


def _told_apart(
    recording: Recording, first: Sighting, sightings: list[Sighting], links: Sequence[RadioLink]
) -> Sighting:
    """Links that look alike differ only in their frames."""
    alike = [link for link in links if link.finder == radio_link(first.link).finder]
    if len(alike) == 1:
        return first
    times_s = sorted(each.offset_s for each in sightings if _is_same(first, each))
    middle = round(times_s[len(times_s) // 2] * recording.rate_hz)
    signals = signals_near(recording, middle, alike, recording.rate_hz)
    return replace(first, link=signals[0].link.name) if signals else first


def _is_same(one: Sighting, other: Sighting) -> bool:
    return (
        one.link == other.link
        and abs(one.frequency_hz - other.frequency_hz) < radio_link(one.link).finder.reach_hz
    )


def _overlap(one: Sighting, other: Sighting) -> bool:
    return abs(one.frequency_hz - other.frequency_hz) < _width_hz(other) / 2


def _width_hz(sighting: Sighting) -> float:
    return radio_link(sighting.link).finder.width_hz
