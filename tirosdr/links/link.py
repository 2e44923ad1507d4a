"""What a link declares."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Protocol

from tirosdr.decoders.reception import Hints, Received, Reception


class Stage(Protocol):
    """A step in a chain. The first takes samples and the last gives frames.

    Its ``Setting`` attributes are its controls. The receiver's status shows ``locked``, ``frequency_hz``
    and ``clock_ppm`` from the stages that have them.
    """

    def process(self, data: Any, /) -> Any: ...

    def flush(self) -> Any: ...


@dataclass(frozen=True)
class Link:
    name: str
    chain: Callable[[float, bool], dict[str, Stage]]
    """New stages by name, for a sample rate and for whether the samples are audio."""
    decode: Callable[[Received, Hints], Reception]
    usual_rate_hz: float
    least_rate_hz: float
    least_audio_rate_hz: float | None = None
    stages_ahead: int = 1
    """How many stages run on the second core. Only those that spend their time in kernels gain from it."""
    frames_file: str | None = None
    """Where frames are saved as they come."""
    header: slice = field(default_factory=lambda: slice(None))
    """The words that the report needs. With ``--frames-only`` no others stay in memory."""

    def objection(self, rate_hz: float, audio: bool) -> str | None:
        """Why such samples cannot hold this link."""
        least_hz = self.least_audio_rate_hz if audio else self.least_rate_hz
        if least_hz is None:
            return f"{self.name.upper()} needs IQ, and this is audio"
        if not rate_hz >= least_hz:
            kind = "audio" if audio else "IQ"
            return f"{self.name.upper()} needs {kind} at {least_hz:,.0f} Hz or more, not {rate_hz:,.0f} Hz"
        return None
