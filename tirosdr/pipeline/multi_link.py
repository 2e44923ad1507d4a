"""Receiving every link in a band: a survey finds signals, and each gets a receiver of its own."""

import math
from collections.abc import Generator, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from itertools import chain
from typing import Any

from dsp.arrays import Array
from recordings.errors import InputError
from recordings.prefetch import prefetch
from tirosdr.model import RadioLink
from tirosdr.pipeline.detection.scanner import Sighting, Survey
from tirosdr.pipeline.presets import Preset
from tirosdr.pipeline.tracking import PATIENCE_S, TUNING, Batch, Channel

MOST_UNPROVEN = 8

Step = list[tuple[Channel, Any]]
"""What each channel's first half has made, or None for its end."""


class Band:
    def __init__(
        self,
        rate_hz: float,
        audio: bool,
        links: Sequence[RadioLink],
        settings: Mapping[str, float],
        preset: Preset | None = None,
        offset_hz: float | None = None,
    ) -> None:
        """``settings`` overrule the preset. With ``offset_hz``, the links are received there with no search."""
        self._preset = preset or {}
        self._rate_hz, self._audio, self._settings = rate_hz, audio, settings
        self._links = {link.name: link for link in links}
        self._pinned = TUNING in settings or offset_hz is not None
        """Whether the user has said where the signal is, so that there is no search."""
        trials = [self._channel(link, 0, offset_hz) for link in links if settings or self._pinned]
        for name in settings:
            if all(name in channel.refusals for channel in trials):
                _, refusal = min((name not in each.settings, each.refusals[name]) for each in trials)
                raise InputError(f"{refusal} See 'tirosdr settings'.")
        self.channels = trials if self._pinned else []
        """Those now open."""
        self.unproven: Channel | None = None
        """Of the traces that gave no frame, the one that was seen most often."""
        self._expected: Channel | None = None
        self._survey = Survey(rate_hz, [] if self._pinned else links)

    def expect(self, link: str, offset_hz: float) -> None:
        """Receive this from start to end, as it was received live, whatever the search finds."""
        if link in self._links and not self._pinned and abs(offset_hz) <= self._rate_hz / 2:
            self._expected = self._channel(self._links[link], 0, offset_hz)
            self.channels = [self._expected]

    def run(self, chunks: Iterable[Array]) -> Generator[list[Batch], None, None]:
        """Give the frames of a whole stream, while another thread runs the search and the first stages."""
        steps = chain(chain.from_iterable(map(self._steps, chunks)), self._last_steps())
        with closing(prefetch(steps)) as ahead:
            yield from map(self._finish, ahead)

    def process(self, chunk: Array | None) -> list[Batch]:
        """Return the frames that one chunk completes, or for None those that the end of the stream does."""
        steps = self._last_steps() if chunk is None else self._steps(chunk)
        return [batch for step in steps for batch in self._finish(step)]

    def _finish(self, step: Step) -> list[Batch]:
        batches = []
        for channel, work in step:
            if frames := channel.finish(work):
                batches.append((channel.signal, frames))
            if work is None and not channel.proven:
                self.unproven = max(self.unproven or channel, channel, key=lambda each: each.sightings)
        return batches

    def _steps(self, chunk: Array) -> Iterator[Step]:
        survey = self._survey
        self._narrow_the_search(survey.end)
        for sample, sightings in survey.add(chunk):
            self._take_in(sightings, sample)
            over = [channel for channel in self.channels if self._is_over(channel, sample)]
            self.channels = [channel for channel in self.channels if channel not in over]
            self._narrow_the_search(sample)
            yield from self._close(over, sample)
        # A mistaken trace, such as the wrong one of two links that look alike, need not wait for a look.
        self.channels = [each for each in self.channels if not self._is_mistaken(each)]
        if self._pinned and any(channel.proven for channel in self.channels):
            self.channels = [channel for channel in self.channels if channel.proven]
        yield from self._feed(self.channels, survey.end)

    def _last_steps(self) -> Iterator[Step]:
        survey = self._survey
        self._narrow_the_search(survey.end, ending=True)
        self._take_in(survey.last_look(), survey.end)
        yield from self._close(self.channels, survey.end)

    def _feed(self, channels: list[Channel], stop: int) -> Iterator[Step]:
        """A channel that has just opened catches up first, a chunk at a time."""
        step: Step = []
        for channel in channels:
            for piece in self._survey.since(channel.fed, stop):
                if step and step[-1][0] is channel:
                    yield step
                    step = []
                step.append((channel, channel.start(piece)))
        yield step

    def _close(self, channels: list[Channel], stop: int) -> Iterator[Step]:
        for channel in channels:
            yield from self._feed([channel], stop)
            yield [(channel, None)]

    def _take_in(self, sightings: list[Sighting], sample: int) -> None:
        for sighting in sightings:
            hearing = [channel for channel in self.channels if channel.hears(sighting)]
            channel = next((channel for channel in hearing if channel.proven), None)
            if not channel and not self._is_covered(sighting):
                channel = hearing[0] if hearing else self._open(sighting, sample)
            if channel:
                channel.note(sighting)

    def _is_covered(self, sighting: Sighting, but: Channel | None = None) -> bool:
        width_hz = self._links[sighting.link].finder.width_hz
        return any(other.covers(sighting, width_hz) for other in self.channels if other is not but)

    def _is_mistaken(self, channel: Channel) -> bool:
        """Whether its trace has turned out to be a part of another signal."""
        if channel.proven or channel is self._expected or not channel.last_seen:
            return False
        return self._is_covered(channel.last_seen, but=channel)

    def _is_over(self, channel: Channel, sample: int) -> bool:
        has_gone = channel is not self._expected and channel.is_over(sample / self._rate_hz)
        return has_gone or self._is_mistaken(channel)

    def _open(self, sighting: Sighting, sample: int) -> Channel | None:
        if sum(not each.proven for each in self.channels if each.link == sighting.link) >= MOST_UNPROVEN:
            return None
        link = self._links[sighting.link]
        tuning_hz = sighting.frequency_hz if self._audio else link.tuning_hz(sighting.frequency_hz)

        first = max(sample - self._survey.lookback, self._survey.first)
        self.channels = [*self.channels, self._channel(link, first, tuning_hz)]
        return self.channels[-1]

    def _channel(self, link: RadioLink, first: int, tuning_hz: float | None = None) -> Channel:
        settings = {**self._preset.get(link.name, {}), **self._settings}
        has_tuner = not self._audio or link.takes_as_if(self._audio)
        if tuning_hz is not None and has_tuner:
            settings[TUNING] = tuning_hz
        return Channel(link, self._rate_hz, self._audio, settings, first)

    def _narrow_the_search(self, sample: int, ending: bool = False) -> None:
        """While a link is being received, look only for those that can share its band. It saves much time."""
        if self._pinned:
            return
        now_s, every = sample / self._rate_hz, [*self._links.values()]
        widest = max(every, key=lambda link: link.finder.width_hz)
        heard = [each.declared for each in self.channels if each.proven and each.gone_s(now_s) < PATIENCE_S]
        on_trial = not ending and any(
            each.declared.band == widest.band and each.is_on_trial(now_s) for each in self.channels
        )
        bands = {link.band for link in heard or every}
        if on_trial and not heard:
            bands = {widest.band}
        # A trial hides only what is far narrower, as in Channel.covers.
        least_hz = math.inf if heard else widest.finder.width_hz / 2
        links = [link for link in every if link.band in bands or link.finder.width_hz > least_hz]
        self._survey.links = links
        free_hz = self._rate_hz - sum(link.finder.width_hz for link in heard)
        self._survey.keeping = self._audio or any(link.least_rate_hz <= free_hz for link in links)
