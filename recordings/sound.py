"""FLAC, Ogg, MP3 and the other sound files that libsndfile decodes."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import soundfile

from recordings.channels import audio_or_iq
from recordings.errors import InputError
from recordings.metadata import Metadata
from recordings.recording import CHUNK_SAMPLES, Array, Recording
from recordings.source import File, Reader, Source

MAX_SPOOLED_BYTES = 1 << 31
UNKNOWN_LENGTH = 1 << 40  # libsndfile gives more than this for a file that was never closed.
STEP_SAMPLES = CHUNK_SAMPLES // 16  # A read that meets damage is lost whole, so reads are short.


def open_sound(source: Source, given: Metadata, named: Metadata) -> Recording:
    file = source if source.size is not None else _spool(source)
    try:
        with _Sound(Reader(file)) as sound:
            samples, channels = sound.frames, sound.channels
            header = Metadata.from_origin(
                "header", format=sound.format.lower(), rate_hz=float(sound.samplerate)
            )
    except soundfile.LibsndfileError as error:
        raise source.damaged(f"it cannot be read as sound ({error.error_string.rstrip('.')})") from None

    def read(sample: int) -> Iterator[Array]:
        try:
            with _Sound(Reader(file)) as sound:
                if sample:
                    sound.seek(sample)
                while len(chunk := sound.read(STEP_SAMPLES, dtype="float32", always_2d=True)):
                    yield chunk
        except soundfile.LibsndfileError as error:
            raise OSError(error.error_string.rstrip(".")) from None

    metadata = given.over(header).over(named)
    return audio_or_iq(file, metadata, samples if samples < UNKNOWN_LENGTH else None, read, channels)


class _Sound(soundfile.SoundFile):  # type: ignore[misc]
    def seekable(self) -> Any:
        """Say no, since soundfile would seek after every read, which fails in an unfinished FLAC file."""
        return False


def _spool(source: Source) -> File:
    """Copy a pipe or a compressed source to a temporary file, since libsndfile needs to seek."""
    folder = tempfile.TemporaryDirectory(prefix="tirosdr-", ignore_cleanup_errors=True)
    path = Path(folder.name) / "sound"
    with folder, path.open("wb") as copy:
        for block in source.blocks():
            if copy.write(block) and copy.tell() > MAX_SPOOLED_BYTES:
                raise InputError(f"{source.name} holds over 2 GiB of coded sound. Save it as a file first.")
        copy.close()
        file = File(path)
    file.name = source.name
    return file
