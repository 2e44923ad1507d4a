"""Opening a recording from what its name, its header and the user say."""

import dataclasses
import re
from pathlib import Path

from recordings import raw
from recordings.recording import InputError, Recording

SOUND_FORMATS = ("wav", "flac", "ogg", "mp3")
_RATE_IN_NAME = re.compile(r"(?<![\d.])(\d+(?:\.\d+)?)([km]?)sps", re.IGNORECASE)


def open_recording(
    path: Path,
    rate_hz: float | None = None,
    sample_format: str | None = None,
    frequency_hz: float | None = None,
) -> Recording:
    """What the caller gives overrides what the file says."""
    recording = _open(path, rate_hz, sample_format)
    if frequency_hz is None:
        return recording
    if not 0 < frequency_hz < 1e12:
        raise InputError(f"A frequency of {frequency_hz:g} Hz is not possible.")
    origins = recording.origins | {"frequency_hz": "option"}
    return dataclasses.replace(recording, frequency_hz=frequency_hz, origins=origins)


def _open(path: Path, rate_hz: float | None, sample_format: str | None) -> Recording:
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name a recording in it.")
    try:
        with path.open("rb"):
            size = path.stat().st_size
    except OSError as error:
        raise InputError(f"{path} cannot be opened: {error.strerror}.") from None
    if not size:
        raise InputError(f"{path} is empty.")

    name = (sample_format or path.suffix[1:]).lower()
    if name not in raw.FORMATS:
        if sample_format and name not in SOUND_FORMATS:
            raise InputError(f"There is no format '{name}'. Choose from {', '.join([*raw.FORMATS, 'wav'])}.")
        from recordings.sound import open_sound  # Loading libsndfile takes a while.

        return open_sound(path, rate_hz)

    origins = {
        "format": "option" if sample_format else "name",
        "rate_hz": "name" if rate_hz is None else "option",
    }
    if rate_hz is None:
        rate_hz = rate_in_name(path)
    if rate_hz is None:
        raise InputError(f"{path} does not say its sample rate. Give it with --rate, as in --rate 2.4M.")
    stored = raw.FORMATS[name]
    return Recording(
        str(path),
        rate_hz,
        False,
        name,
        size // stored.sample_bytes,
        lambda: raw.read_chunks(path, stored),
        origins,
    )


def rate_in_name(path: Path) -> float | None:
    """The rate in a name such as ``pass_2400000SPS.cu8``."""
    match = _RATE_IN_NAME.search(path.name)
    return float(match[1]) * {"": 1, "k": 1e3, "m": 1e6}[match[2].lower()] if match else None
