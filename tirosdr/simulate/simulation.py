"""A simulated pass of one link, as a recording and as the frames that were sent."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np
from scipy import signal

from frames.frame import Array
from recordings.errors import InputError
from recordings.metadata import Facts
from recordings.recording import Recording
from tirosdr.missions.meteor.lrpt import interleaver
from tirosdr.missions.noaa.apt import layout as apt
from tirosdr.missions.noaa.hrpt.simulator import Spacecraft
from tirosdr.model.known import link_named
from tirosdr.modulations.split_phase.modulator import FrameMaker
from tirosdr.products.png import save_png
from tirosdr.simulate.channel import Channel, Modulator
from tirosdr.simulate.transmitter import SENDERS, Setup

USUAL_AUDIO_RATE_HZ = 11_025
AUDIO_CHANNEL_HZ = 23e3
USUAL_SPACECRAFT = SENDERS["hrpt"].spacecraft()


@dataclass(frozen=True)
class Simulation:
    link: str
    seconds: float
    rate_hz: float
    channel: Channel = field(default_factory=Channel)
    spacecraft: Spacecraft = USUAL_SPACECRAFT
    """Unless one is given, its satellite is one that sends the link."""
    audio: bool = False
    """Whether to give what an ordinary FM receiver makes of APT."""
    seed: int = 0
    interleaved: bool = False
    """LRPT's mode of 80,000 symbols a second."""

    def __post_init__(self) -> None:
        if self.spacecraft is USUAL_SPACECRAFT:
            object.__setattr__(self, "spacecraft", SENDERS[self.link].spacecraft())
        SENDERS[self.link].check(self.link, self.spacecraft)
        if self.interleaved and not (self.link == "lrpt" and self.spacecraft.satellite.msumr_id):
            raise InputError("Only LRPT can be interleaved, from Meteor-M N2-2 on.")
        ends_hz = (
            self.channel.offset_hz + self.channel.drift_hz_per_s * time_s for time_s in (0, self.seconds)
        )
        if max(map(abs, ends_hz)) > (AUDIO_CHANNEL_HZ if self.audio else self.rate_hz / 2):
            raise InputError("The carrier would leave the recorded band. Lower the offset or the drift.")

    def recording(self) -> Recording:
        lost_s = sum(min(length, max(self.seconds - start, 0)) for start, length in self.channel.losses)
        samples = max(round((self.seconds - lost_s) * self.rate_hz), 0)
        facts = Facts.said_by("option", format="simulated", rate_hz=self.rate_hz)
        return Recording(f"simulated {self.link.upper()}", facts, self.audio, samples, self.chunks)

    def chunks(self) -> Iterator[Array]:
        if self.audio:
            return self._audio()
        return self.channel.apply(self._modulator(), self.rate_hz, self.seconds, self.seed)

    def sent(self) -> Iterator[Array]:
        """Every frame from number 0 to the last that the recording touches."""
        end_s = self.channel.lead_s + self.seconds * (1 + 1e-6 * self.channel.clock_ppm)
        end_s += interleaver.DELAY_S * self.interleaved
        return map(self._make, range(math.ceil(end_s / link_named(self.link).period_s - 1e-9)))

    def save_sent(self, path: Path) -> None:
        """In the form that a decode writes them."""
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("wb") as file:
            if self.link == "apt":
                save_png(file, np.array([*self.sent()]))
            else:
                file.writelines(frame.data for frame in self.sent())

    @cached_property
    def _make(self) -> FrameMaker:
        return SENDERS[self.link].frames(self.spacecraft)

    def _modulator(self) -> Modulator:
        channel = self.channel
        middle_hz = channel.offset_hz + channel.drift_hz_per_s * self.seconds / 2
        setup = Setup(self.spacecraft, self._make, self.rate_hz, middle_hz, channel.lead_s, self.interleaved)
        return SENDERS[self.link].modulator(setup)

    def _audio(self) -> Iterator[Array]:
        factor = math.ceil(64e3 / self.rate_hz)
        rate_hz = factor * self.rate_hz
        channel_taps = signal.firwin(33, AUDIO_CHANNEL_HZ, fs=rate_hz)
        audio_taps = signal.firwin(48 * factor + 1, min(0.47 * self.rate_hz, 6000), fs=rate_hz)
        channel_state, audio_state = np.zeros(len(channel_taps) - 1, complex), np.zeros(len(audio_taps) - 1)
        last, done = 0j, 0
        for iq in filter(len, self.channel.apply(self._modulator(), rate_hz, self.seconds, self.seed)):
            iq, channel_state = signal.lfilter(channel_taps, 1, iq, zi=channel_state)
            turns_rad = np.angle(iq * np.append(last, iq[:-1]).conj())
            level = turns_rad * rate_hz / (2 * np.pi) / (2 * apt.DEVIATION_HZ)
            audio, audio_state = signal.lfilter(audio_taps, 1, level, zi=audio_state)
            yield audio[-done % factor :: factor].astype(np.float32)
            last, done = iq[-1], done + len(iq)


DEMO_PASSES = (
    Simulation("apt", 300, 48e3, Channel(14, 2500, -16, 30, dc=0.1)),
    Simulation("dsb", 40, 48e3, Channel(9, -2200, -30, 30, dc=0.1, fades=((18, 1),))),
    Simulation("hrpt", 100, 2.048e6, Channel(12, 21e3, -300, 30, linewidth_hz=3, dc=0.1)),
    Simulation("lrpt", 180, 160e3, Channel(7, 2500, -25, 30, dc=0.1)),
    Simulation("meteor-hrpt", 20, 2.048e6, Channel(12, 21e3, -300, 30, linewidth_hz=3, dc=0.1)),
    Simulation("ahrpt", 10, 4.5e6, Channel(9, 21e3, -300, 30, linewidth_hz=3, dc=0.1)),
)
