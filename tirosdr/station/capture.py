"""The job of receiving. Frames go straight to the disk, and nothing is drawn, so it ends with the pass."""

import statistics
import threading
from collections.abc import Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO

from frames.frame import Array, Frame
from recordings.errors import InputError
from tirosdr.model.known import link_named
from tirosdr.pipeline.detection.health import Health
from tirosdr.pipeline.live import LiveStream, Request, warm_up
from tirosdr.pipeline.live.audio import audio_name, keeping_audio
from tirosdr.pipeline.multi_link import Band
from tirosdr.pipeline.tracking import TUNING


@dataclass
class Heard:
    seconds: float = 0
    overflows: int = 0
    snr_db: float | None = None
    warnings: list[str] = field(default_factory=list)
    failure: str = ""


@dataclass(frozen=True)
class Capture:
    request: Request
    settings: dict[str, float]
    folder: Path
    """What it holds from earlier in the pass is added to."""
    most_s: float
    record_path: Path | None
    most_record_bytes: float

    def __call__(self, stop: threading.Event) -> Heard:
        link, heard, health = link_named(self.request.link), Heard(), Health(audio=False)
        warm_up(link.name)
        snrs_db: list[float] = []
        with ExitStack() as stack:
            stream = stack.enter_context(LiveStream(self.request, self.most_s))
            rate_hz = stream.recording.rate_hz
            band = Band(rate_hz, False, [link], self.settings | {TUNING: stream.offset_hz})
            self.folder.mkdir(parents=True, exist_ok=True)
            file = link.frames_file and stack.enter_context((self.folder / link.frames_file).open("ab"))
            if not file:
                path = self.folder / audio_name(stream.satellite, stream.start)
                stack.enter_context(keeping_audio(band.channels[0], rate_hz, path, stream.warnings.append))
            self._record(stream)
            batches = stack.enter_context(closing(band.run(self._chunks(stream, health, heard, stop))))
            for _, frames in filter(None, batches):
                snrs_db += [f.snr_db for f in frames[:1] if f.in_sync and abs(f.snr_db) < 100]
                if file:
                    _append(file, frames)
        heard.snr_db = round(float(statistics.median(snrs_db)), 1) if snrs_db else None
        heard.overflows, heard.warnings = stream.overflows, stream.warnings + health.warnings(rate_hz)
        return heard

    def _record(self, stream: LiveStream) -> None:
        try:
            if self.record_path:
                stream.start_record(self.record_path, most_bytes=self.most_record_bytes)
        except InputError as error:
            stream.warnings.append(str(error))

    def _chunks(
        self, stream: LiveStream, health: Health, heard: Heard, stop: threading.Event
    ) -> Iterator[Array]:
        """A radio that goes away only ends them, so that the receiver still gives its last frames."""
        try:
            for chunk in stream.recording.chunks():
                heard.seconds += len(chunk) / stream.recording.rate_hz
                if stop.is_set():
                    stream.stop()
                yield health.check(chunk)
        except OSError as error:
            heard.failure = f"Reception broke off: {error}."


def _append(file: BinaryIO, frames: list[Frame]) -> None:
    # A power cut or a full disk may have left part of a frame, which would shift all that follow.
    if torn := file.tell() % frames[0].words.nbytes:
        file.seek(file.truncate(file.tell() - torn))
    file.writelines(frame.words.data for frame in frames)
    file.flush()


@dataclass(frozen=True)
class Rehearsal:
    """Compiles the kernels, which a first pass has no time for, and finds what a radio would refuse."""

    requests: list[Request]

    def __call__(self, _stop: threading.Event) -> list[str]:
        refusals = []
        for request in self.requests:
            warm_up(request.link)
            try:
                LiveStream(request).close()
            except InputError as error:
                refusals.append(str(error))
        return [*dict.fromkeys(refusals)]
