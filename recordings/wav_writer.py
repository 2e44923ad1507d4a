"""Saving audio as WAV while it arrives. Whenever the program dies, the file is valid."""

import wave
from contextlib import suppress
from pathlib import Path

import numpy as np

from recordings.recording import Array

MOST_SAMPLES = (1 << 31) - 1024
"""A WAV header cannot count beyond 4 GiB."""


class WavWriter:
    """One channel of 16 bits."""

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
        if self.samples + len(audio) > MOST_SAMPLES:
            raise OSError("a WAV file holds no more than 4 GiB")
        # This also brings the header's sizes up to date.
        self._wave.writeframes(np.rint(32767 * np.clip(audio, -1, 1)).astype(np.int16).tobytes())
        self._file.flush()

    def close(self) -> None:
        for each in (self._wave, self._file):
            with suppress(OSError):  # Only what ``write`` has already failed to flush can fail here.
                each.close()
