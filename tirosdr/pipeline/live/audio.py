"""Keeping APT's audio as it comes. Its lines come seconds late, and become a picture only at the end."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from datetime import datetime
from pathlib import Path

from dsp.arrays import Real
from dsp.tuner import Tuner
from recordings.wav_writer import WavWriter
from tirosdr.modulations.fm_subcarrier.chain import CHANNEL_RATE_HZ
from tirosdr.pipeline.receiver import Receiver

LEVEL = 0.3
"""Of full deviation. It leaves room for mistuning and for a weak signal's clicks."""


def audio_name(satellite: str | None, start: datetime) -> str:
    """A decode reads both facts from this name."""
    return "_".join(
        filter(None, ["apt", satellite, f"{start:%Y%m%dT%H%M%S}.{start.microsecond // 1000:03}Z.wav"])
    )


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
    if not writer.samples:
        path.unlink()
