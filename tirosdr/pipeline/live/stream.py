"""A radio's samples as a recording that is still being made."""

import math
import threading
from collections.abc import Iterator
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any, Self

import numpy as np

from recordings.raw import FORMATS
from recordings.recording import CHUNK_SAMPLES, Array, Recording
from recordings.sigmf_writer import SigmfWriter
from sdr.devices import open_radio
from sdr.reader import RadioReader
from tirosdr.common.units import plural
from tirosdr.model import InputError, Metadata, link_named, live_link, satellite_named
from tirosdr.pipeline.live.recorder import Recorder, check_record_path
from tirosdr.pipeline.live.request import (
    Request,
    check_tuning,
    choose_offset,
    choose_rate,
    default_gains,
    gain_named,
)

LEVEL_SAMPLES = 4096
LATE_S = 1.0
LATE_FOR_S = 5.0  # Samples that are late for less than this were only held up, and are not lost.


class LiveStream:
    """An open, tuned radio. Opening raises ``InputError`` with the remedy. Any thread may call it.

    Samples start to flow when ``recording.chunks()`` is first read. Do that once, and soon, since the
    recording's start is the time of opening. A chunk is about 20 ms of complex64. The chunks end after
    ``duration_s``, ``stop`` or ``close``, or with an ``OSError`` if the radio goes away.
    """

    def __init__(self, request: Request, duration_s: float | None = None) -> None:
        request.check()
        self.link = link_named(request.link).name
        self.satellite = satellite_named(request.satellite).name if request.satellite else None
        self.signal_hz = request.signal_hz
        self.gains: dict[str, float] = {}  # The gains in force, in dB.
        self.level_db: float | None = None  # The latest samples' power, against that of a tone at full scale.
        self.warnings: list[str] = []
        """It grows as things go wrong that do not end the stream, such as a disk that fills up."""
        self.failure: str | None = None  # Why the stream broke, if it has.
        self._recorder: Recorder | None = None
        self._recorder_lock = threading.RLock()
        self._closed = False
        self._late_for_s = 0.0
        self._radio = open_radio(request.device)
        self.radio = self._radio.info  # Its gains_db are the ranges for set_gain.
        with ExitStack() as on_refusal:
            on_refusal.callback(self._radio.close)
            self._set_up(request)
            self.start = datetime.now(UTC)
            self.recording = self._as_recording()
            on_refusal.pop_all()
        self._reader = RadioReader(self._radio, self._shape, duration_s)

    @property
    def overflows(self) -> int:
        return self._reader.overflows

    @property
    def lost_s(self) -> float:
        """How much of the stream is zeros that stand for lost samples."""
        return self._reader.lost_samples / self._shape.rate_hz

    @property
    def record_path(self) -> Path | None:
        """The ``.sigmf-meta`` file while IQ is being recorded."""
        recorder = self._recorder
        return recorder.path if recorder and recorder.running else None

    def add_to_report(self, report: dict[str, Any]) -> None:
        report["radio"] = {
            "device": self.radio.device,
            "gains_db": dict(self.gains),
            "offset_hz": self.offset_hz,
            "overflows": self.overflows,
            "lost_s": round(self.lost_s, 4),
        }
        report["warnings"] += self.warnings
        if self.overflows:
            loss = f"{plural(self.overflows, 'overflow')} cost {self.lost_s:.2f} s of the signal"
            report["warnings"].append(f"{loss}. Lower --rate, or close other programs.")

    def set_gain(self, name: str, db: float) -> None:
        """Set a gain, or raise ``InputError`` for a name or a value that the radio does not have."""
        name = gain_named(self.radio, name, db)
        self.gains[name] = self._radio.set_gain(name, db)

    def start_record(self, path: Path, overwrite: bool = False, max_bytes: float = math.inf) -> Path:
        """Keep the IQ from now on as SigMF, and return the metadata's path. Raises ``InputError``."""
        with self._recorder_lock:
            if self._closed:
                raise InputError("There is nothing to record, because the radio has been closed.")
            try:
                check_record_path(path, overwrite)
                self.stop_record()
                self._recorder = Recorder(
                    self._new_writer(path), self._shape, self.warnings.append, max_bytes
                )
            except OSError as error:
                raise InputError(f"Cannot record to {path}: {error.strerror or error}.") from None
            self._reader.listener = self._recorder.buffer.put
            return self._recorder.path

    def stop_record(self) -> None:
        with self._recorder_lock:
            self._reader.listener = None
            if self._recorder:
                self._recorder.close()
            self._recorder = None

    def stop(self) -> None:
        """End the chunks after those that have been received already. Safe in a signal handler."""
        self._reader.stop()

    def close(self) -> None:
        """Stop recording, release the radio and end the chunks. Calling it again does nothing."""
        self._closed = True
        self._reader.close()
        self.stop_record()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _set_up(self, request: Request) -> None:
        radio, link = self.radio, live_link(self.link)
        rate_hz = choose_rate(radio, link, request.rate_hz)
        self.offset_hz = choose_offset(link, rate_hz, request.offset_hz)
        """Where the signal lies in the band: the value for the setting ``tuner.offset_hz``."""
        self.centre_hz = self.signal_hz - self.offset_hz
        for frequency_hz in (self.signal_hz, self.centre_hz):
            check_tuning(radio, frequency_hz)
        asked_db = {gain_named(radio, name, db): db for name, db in request.gains_db.items()}
        if request.bias_tee and not radio.has_bias_tee:
            raise InputError(
                f"{radio.label} has no bias tee that its driver can switch. Leave out --bias-tee."
            )

        # The correction is ours, since drivers ignore theirs, round it, or forget it when they tune.
        self._shape = self._radio.tune(rate_hz, round(self.centre_hz / (1 + 1e-6 * request.ppm)))
        for name, db in (default_gains(radio) | asked_db).items():
            self.gains[name] = self._radio.set_gain(name, db)
        if request.bias_tee:
            self._radio.power_bias_tee()
        if rate_hz > (max_hz := radio.max_steady_rate_hz or math.inf):
            self.warnings.append(f"Above {max_hz / 1e6:g} Msps this radio may lose samples and not say so.")

    def _as_recording(self) -> Recording:
        metadata = Metadata.from_origin(
            "radio",
            format=self._shape.format,
            rate_hz=self._shape.rate_hz,
            frequency_hz=self.centre_hz,
            start=self.start,
        ).over(Metadata.from_origin("option", satellite=self.satellite))
        return Recording(self.radio.label, metadata, audio=False, samples=None, chunks=self._chunks)

    def _new_writer(self, path: Path) -> SigmfWriter:
        shape = self._shape
        start = self.start + timedelta(seconds=self._reader.samples / shape.rate_hz)
        fields = {
            "core:description": f"{self.satellite or ''} {self.link}".strip().upper(),
            "core:hw": self.radio.label,
            "tirosdr:link": self.link,
            "tirosdr:offset_hz": self.offset_hz,
            "tirosdr:gains_db": dict(self.gains),
        }
        return SigmfWriter(path, shape.format, shape.rate_hz, self.centre_hz, start, fields)

    def _chunks(self) -> Iterator[Array]:
        try:
            for piece in self._reader.pieces():
                for chunk in _zeros(piece.samples) if piece.values is None else [self._to_iq(piece.values)]:
                    if self._closed:
                        return
                    yield chunk
        except OSError as error:
            self.failure = str(error)
            raise

    def _to_iq(self, values: Array) -> Array:
        iq = FORMATS[self._shape.format].to_values(values).view(np.complex64)
        some = iq[:LEVEL_SAMPLES]
        self.level_db = 10 * math.log10(float(np.vdot(some, some).real) / len(some) + 1e-12)
        self._watch_pace(len(iq) / self._shape.rate_hz)
        return iq

    def _watch_pace(self, chunk_s: float) -> None:
        """Warn if the samples fall behind the clock, which is the only sign of loss on USB or in a server."""
        if self._late_for_s >= LATE_FOR_S:
            return
        self._late_for_s = self._late_for_s + chunk_s if self._reader.late_s > LATE_S else 0
        if self._late_for_s >= LATE_FOR_S:
            self.warnings.append(
                f"The samples are {self._reader.late_s:.0f} s behind the clock, so some are lost or held up "
                "on the way. Try a lower --rate, or a better cable or network."
            )


def _zeros(samples: int) -> Iterator[Array]:
    for done in range(0, samples, CHUNK_SAMPLES):
        yield np.zeros(min(CHUNK_SAMPLES, samples - done), np.complex64)
