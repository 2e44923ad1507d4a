"""Saving samples as headerless IQ or as a sound file."""

import wave
from contextlib import suppress
from pathlib import Path

import numpy as np

from recordings import raw
from recordings.errors import InputError
from recordings.recording import Array, Recording

WAV_MAX_BYTES = (1 << 32) - 1024
MAX_SAMPLES = (1 << 31) - 1024  # A WAV header cannot count beyond 4 GiB.


def write_recording(path: Path, format_name: str, recording: Recording) -> None:
    """``format_name`` is one of ``raw.FORMATS``, or "wav" for 16 bits, with IQ in two channels."""
    if recording.audio and format_name != "wav":
        raise InputError(f"{path}: audio can be written only as WAV.")
    if format_name != "wav" and format_name not in raw.FORMATS:
        raise InputError(
            f"{path}: choose a format, by extension or --format, from {', '.join(raw.FORMATS)}, wav."
        )
    path.parent.mkdir(parents=True, exist_ok=True)
    chunks = recording.chunks()
    if format_name in raw.FORMATS:
        with path.open("wb") as stream:
            for chunk in chunks:
                stream.write(raw.FORMATS[format_name].from_iq(chunk).data)
        return

    import soundfile

    channels = 1 if recording.audio else 2
    kind = "WAV" if recording.samples and 2 * channels * recording.samples < WAV_MAX_BYTES else "RF64"
    with (
        path.open("wb") as stream,
        soundfile.SoundFile(stream, "w", round(recording.rate_hz), channels, "PCM_16", format=kind) as file,
    ):
        for chunk in chunks:
            file.write(np.clip(chunk.view(np.float32), -1, 1).reshape(-1, channels))


class WavWriter:
    """This class writes one channel of 16-bit audio as it comes."""

    def __init__(self, path: Path, rate_hz: float) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        self._file = path.open("wb")
        self._wave = wave.Wave_write(self._file)
        self._wave.setparams((1, 2, round(rate_hz), 0, "NONE", ""))

    @property
    def samples(self) -> int:
        return self._wave.tell()

    def write(self, audio: Array) -> None:
        """``audio`` is ±1 at full scale."""
        if self.samples + len(audio) > MAX_SAMPLES:
            raise OSError("a WAV file holds no more than 4 GiB")
        # This also brings the header's sizes up to date.
        self._wave.writeframes(np.rint(32767 * np.clip(audio, -1, 1)).astype(np.int16).tobytes())
        self._file.flush()

    def close(self) -> None:
        for each in (self._wave, self._file):
            with suppress(OSError):  # Only what ``write`` has already failed to flush can fail here.
                each.close()
