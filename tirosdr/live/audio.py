"""Keeping APT's audio as it comes. Its lines come seconds late, and become a picture only at the end."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from dsp.arrays import Real
from dsp.tuner import Tuner
from recordings.wav_writer import WavWriter
from tirosdr.links.apt import CHANNEL_RATE_HZ
from tirosdr.receiver import Receiver

LEVEL = 0.3
"""Of full deviation. It leaves room for mistuning and for a weak signal's clicks."""


@contextmanager
def keeping_audio(
    receiver: Receiver, rate_hz: float, path: Path, warn: Callable[[str], None]
) -> Iterator[None]:
    """Save what an APT receiver, fed IQ at this rate, demodulates. If that fails, warn and carry on."""
    writer = WavWriter(path, Tuner(rate_hz, CHANNEL_RATE_HZ).rate_hz)
    failed = False

    def save(audio: Real) -> None:
        nonlocal failed
        if failed:
            return
        try:
            writer.write(LEVEL * audio)
        except OSError as error:
            failed = True
            warn(f"Saving the audio to {path} stopped: {error.strerror or error}.")

    receiver.tap("fm", save)
    with closing(writer):
        yield
