"""A radio's samples as a recording that is still being made."""

from pathlib import Path
from typing import Self

from recordings.recording import Recording
from sdr.radio import RadioInfo
from tirosdr.live.request import Request


def list_radios() -> list[RadioInfo]:
    """The radios that are plugged in. Takes a second or so for each.

    Raises ``InputError`` with the remedy if SoapySDR is missing or finds none.
    """
    raise NotImplementedError


def warm_up(link: str) -> None:
    """Compile or load a link's kernels, which would otherwise stall the first seconds of a pass."""
    raise NotImplementedError


class LiveStream:
    """Opens and tunes the radio, or raises ``InputError`` with the remedy. Any thread may call its methods.

    Samples start to flow when ``recording.chunks()`` is first read, which can be done once. A chunk is
    about 20 ms of complex64. The chunks end after ``duration_s`` or ``close``, or with an ``OSError`` if
    the radio goes away.
    """

    recording: Recording
    radio: RadioInfo
    """Its ``gains_db`` are the ranges for ``set_gain``."""
    offset_hz: float
    """Where the signal lies in the band: the value for the setting ``tuner.offset_hz``."""
    gains: dict[str, float]
    """The gains in force, in dB."""
    overflows: int
    lost_s: float
    """How much of the stream is zeros that stand for lost samples."""
    record_path: Path | None
    """The ``.sigmf-meta`` file while IQ is being recorded."""
    warnings: list[str]
    """It grows as things go wrong that do not end the stream, such as a disk that fills while recording."""

    def __init__(self, request: Request, duration_s: float | None = None) -> None:
        raise NotImplementedError

    def set_gain(self, name: str, db: float) -> None:
        """Raises ``InputError`` for a name or a value that the radio lacks."""
        raise NotImplementedError

    def start_record(self, path: Path, overwrite: bool = False) -> Path:
        """Keep the IQ from now on as SigMF, and return the metadata's path. Raises ``InputError``."""
        raise NotImplementedError

    def stop_record(self) -> None:
        raise NotImplementedError

    def close(self) -> None:
        """Stop recording, release the radio and end the chunks. Calling it again does nothing."""
        raise NotImplementedError

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
