"""WAV and other sound files, which hold APT audio, or IQ in two channels."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import soundfile

from recordings.recording import CHUNK_SAMPLES, Array, InputError, Recording

LEAST_IQ_RATE_HZ = 32_000


def open_sound(path: Path, rate_hz: float | None) -> Recording:
    try:
        with path.open("rb") as stream, soundfile.SoundFile(stream) as file:
            header_rate_hz, samples, channels, kind = file.samplerate, file.frames, file.channels, file.format
            file.seek(samples // 2)
            middle = file.read(1 << 16, dtype="float32", always_2d=True)
    except soundfile.LibsndfileError as error:
        raise InputError(
            f"{path} is not a sound file that can be read ({error.error_string.rstrip('.')}). "
            "If it is headerless IQ, give --format and --rate."
        ) from None
    if channels > 2:
        raise InputError(f"{path} has {channels} channels. APT audio has one or two, and IQ has two.")
    rate_origin = "header" if rate_hz is None else "option"
    rate_hz = header_rate_hz if rate_hz is None else rate_hz
    powers = np.square(np.nan_to_num(middle), dtype=np.float64).sum(axis=0)
    audio = channels == 1 or rate_hz < LEAST_IQ_RATE_HZ or _is_one_signal(middle)
    channel = int(powers.argmax()) if audio else None
    wrapped = kind in ("WAV", "WAVEX") and path.stat().st_size > 1 << 32
    return Recording(
        name=str(path),
        rate_hz=rate_hz,
        audio=audio,
        format=kind.lower(),
        samples=samples,
        chunks=lambda: _read_chunks(path, channel),
        origins={"format": "header", "rate_hz": rate_origin},
        warnings=(
            "A WAV header cannot describe more than 4 GiB, so only the start of this file was read. "
            "For all of it, give --format and --rate.",
        )
        * wrapped,
    )


def _is_one_signal(pair: Array) -> bool:
    """I and Q are unrelated and equally strong. Two channels of audio are copies, or one is silent."""
    if len(pair) < 2:
        return False
    weaker, stronger = np.linalg.eigvalsh(np.cov(np.nan_to_num(pair).T))
    return bool(weaker < 0.02 * stronger)


def _read_chunks(path: Path, channel: int | None) -> Iterator[Array]:
    with path.open("rb") as stream, soundfile.SoundFile(stream) as file:
        try:
            while len(chunk := file.read(CHUNK_SAMPLES // 4, dtype="float32", always_2d=True)):
                yield chunk.view(np.complex64)[:, 0] if channel is None else chunk[:, channel]
        except soundfile.LibsndfileError as error:
            raise OSError(error.error_string.rstrip(".")) from None
