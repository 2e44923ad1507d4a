"""Simulated signals, and running them through a stage or a receiver."""

import numpy as np

from recordings.writer import write_recording
from tests.support.measures import score
from tirosdr import Receiver
from tirosdr.model import radio_link
from tirosdr.pipeline.tracking import TrackedReceiver
from tirosdr.simulate.channel import ChannelModel
from tirosdr.simulate.simulation import Simulation

RATES_HZ = {"hrpt": 2.4e6, "dsb": 48e3, "apt": 48e3, "lrpt": 160e3, "meteor-hrpt": 2.4e6, "ahrpt": 4.5e6}


def simulate(link, seconds, rate_hz=None, *, audio=False, **faults):
    """Frame 0 is cut, and so is the last, so all but two of those sent are whole."""
    channel = ChannelModel(**{"offset_hz": 2e3, "lead_s": 0.04} | faults)
    return Simulation(link, seconds, rate_hz or RATES_HZ[link], channel, audio=audio)


def iq_of(simulation):
    return np.concatenate([*simulation.chunks()])


def sent_by(simulation):
    return np.array([*simulation.sent()])


def save(simulation, folder):
    path = folder / f"{simulation.link}_{simulation.rate_hz:.0f}sps.cs16"
    write_recording(path, "cs16", simulation.recording())
    return path


def noise(count, seed=0):
    return np.random.default_rng(seed).standard_normal(2 * count, np.float32).view(np.complex64)


def run(stage, data, cuts=()):
    """All that a stage or a receiver gives for the data, cut at those places."""
    outputs = [stage.process(piece) for piece in np.split(data, sorted(cuts))] + [stage.flush()]
    return sum(outputs, []) if isinstance(outputs[-1], list) else np.concatenate(outputs)  # noqa: RUF017


def receive(simulation, **options):
    receiver = Receiver(simulation.link, simulation.rate_hz, audio=simulation.audio, **options)
    return run(receiver, iq_of(simulation))


def words_of(frames):
    return np.array([frame.words for frame in frames])


def scored(simulation, frames=None):
    frames = receive(simulation) if frames is None else frames
    return score(words_of(frames), sent_by(simulation), 10 if simulation.link == "hrpt" else 8)


def tracked(link, rate_hz):
    """The receiver that a pipeline holds, with its stages open to a test."""
    return TrackedReceiver(radio_link(link), rate_hz, False, {}, 0)


OVERHEAD = ChannelModel(offset_hz=8e3, drift_hz_per_s=-550, clock_ppm=60, dc=0.5, lead_s=0.04)
"""The fastest Doppler of any pass, which takes the carrier across a DC spike as strong as itself."""
