"""Saving samples as headerless IQ or as a sound file."""

from pathlib import Path

import numpy as np

from recordings import raw
from recordings.errors import InputError
from recordings.recording import Recording

WAV_MOST_BYTES = (1 << 32) - 1024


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
    kind = "WAV" if recording.samples and 2 * channels * recording.samples < WAV_MOST_BYTES else "RF64"
    with (
        path.open("wb") as stream,
        soundfile.SoundFile(stream, "w", round(recording.rate_hz), channels, "PCM_16", format=kind) as file,
    ):
        for chunk in chunks:
            file.write(np.clip(chunk.view(np.float32), -1, 1).reshape(-1, channels))
