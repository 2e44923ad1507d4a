"""What a link declares."""

import importlib
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

from dsp.spectrum import UNSEEN, Finder
from frames.frame import Array, Frame, Framing
from frames.records import RecordLayout
from tirosdr.model.decoded import Hints, Received, Reception


class Stage(Protocol):
    """A step in a chain. The first takes samples and the last gives frames.

    Its ``Setting`` attributes are its controls. The receiver's status shows ``locked``, ``frequency_hz``
    and ``clock_ppm`` from the stages that have them. A stage with several locks names them in ``locks``,
    and any ``details`` go in the report.
    """

    def process(self, data: Any, /) -> Any: ...

    def flush(self) -> Any: ...


@dataclass(frozen=True)
class Link:
    name: str
    decoder: str
    """As ``tip`` for ``tirosdr.missions.noaa.dsb.decoder.decode_tip``, which is loaded only if the link is found."""
    period_s: float

    chain: Callable[[float, bool], dict[str, Stage]] = lambda _rate_hz, _audio: {}
    """New stages by name, for a sample rate and for whether the samples are audio."""
    finder: Finder = UNSEEN
    band: str = ""
    """Links in different radio bands are never in one recording at one time."""
    usual_rate_hz: float = math.inf
    least_rate_hz: float = math.inf
    """What is only ever read from tape leaves this and the four before it out."""
    least_audio_rate_hz: float | None = None
    least_if_rate_hz: float | None = None
    """For the signal itself in real audio, at an intermediate frequency."""
    stages_ahead: int = 1
    """How many stages run on the second core. Only those that spend their time in kernels gain from it."""
    frames_file: str | None = None
    """Where frames are saved as they come."""
    header: slice = field(default_factory=lambda: slice(None))
    """The words that the report needs. With ``--frames-only`` no others stay in memory."""
    bulky: bool = False
    """Whether frames stay on disk, in a ``scan_file``, and the decoder reads them back one at a time."""
    files: tuple[str, ...] = ()
    """Patterns for the other files made from it, so that they are known as earlier results."""
    counted: str = "frames"
    """What the summary calls its frames."""
    remarks: Callable[[dict[str, Any]], list[str]] = lambda _entry: []
    """More for the summary, from its entry in the report."""

    framing: Framing | None = None
    deframer: Callable[[float], Stage] | None = None
    """For files of soft or hard bits: a new stage that cuts them into frames, with this sync tolerance."""
    layouts: Mapping[str, RecordLayout] = field(default_factory=dict)
    """For files of frames, by the name of the format. The first is that of ``frames_file``."""
    readers: Mapping[str, Callable[[], Stage]] = field(default_factory=dict)
    """For files that are not plain runs of frames, by format: a new stage that takes their bytes."""
    mend: Callable[[Frame], Frame] | None = None
    """Checks and corrects a frame from such a file."""
    claims: Callable[[Array], bool] | None = None
    """Whether some frames from a file are this link's, if their being in sync does not settle that."""

    companion: str | None = None
    """A link that can be on the same carrier, so that neither is taken for a part of the other."""
    live: bool = True
    """Whether ``receive`` and the window offer it."""

    def decode(self, received: Received, hints: Hints) -> Reception:
        module = importlib.import_module(f"tirosdr.missions.{self.decoder}.decoder")
        return next(f for name, f in vars(module).items() if name.startswith("decode_"))(received, hints)

    @property
    def saved_as(self) -> str:
        """The file among the results from which the others can be made again."""
        return self.frames_file or f"{self.name}.png"

    def fits(self, rate_hz: float, audio: bool) -> bool:
        on_if = audio and self.least_if_rate_hz is not None and rate_hz >= self.least_if_rate_hz
        return on_if or not self.objection(rate_hz, audio)

    def takes_as_if(self, audio: bool) -> bool:
        """Whether such samples would hold the signal itself, at an intermediate frequency."""
        return audio and self.least_audio_rate_hz is None

    def tuning_hz(self, frequency_hz: float) -> float:
        """Where to tune for a carrier. Not at all, if the receiver can follow it through a pass anyway."""
        if abs(frequency_hz) < 0.45 * self.finder.reach_hz:
            return 0.0
        # A carrier at 0 Hz must be told from the DC spike at every step. Doppler takes it further below.
        return round(frequency_hz + 0.03 * self.finder.reach_hz, -1)

    def objection(self, rate_hz: float, audio: bool) -> str | None:
        """Why such samples cannot hold this link."""
        if self.least_rate_hz == math.inf:
            return f"{self.name.upper()} comes from files of its own, and not from a radio's samples"
        least_hz = self.least_audio_rate_hz if audio else self.least_rate_hz
        if least_hz is None:
            return f"{self.name.upper()} needs IQ, and this is audio"
        if not rate_hz >= least_hz:
            kind = "audio" if audio else "IQ"
            return f"{self.name.upper()} needs {kind} at {least_hz:,.0f} Hz or more, not {rate_hz:,.0f} Hz"
        return None
