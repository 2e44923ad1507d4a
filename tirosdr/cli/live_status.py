"""The line that shows how a live pass is going."""

import shutil
import sys
import time
from contextlib import suppress

from recordings.errors import printable
from tirosdr.common.units import plural
from tirosdr.pipeline.live.stream import LiveStream
from tirosdr.pipeline.pipeline import Pipeline, Sink

REDRAW_S = 0.25
LOG_S = 10.0
OVERLOAD_DB = -6.0
"""Noise as strong as this is often clipped."""


class LiveStatus(Sink):
    """A terminal gets one line, redrawn. A log gets a line now and then, and soon after an overflow."""

    def __init__(self, stream: LiveStream, pipeline: Pipeline) -> None:
        self._stream = stream
        self._pipeline = pipeline
        self._in_terminal = sys.stderr.isatty()
        self._shown_s = -REDRAW_S if self._in_terminal else 0.0
        self._shown_overflows = 0
        self._shown_warnings = 0
        self._width = 0

    def on_progress(self) -> None:
        done_s = self._pipeline.done_s
        self._show_warnings()
        if self._in_terminal:
            if time.monotonic() >= self._shown_s + REDRAW_S:
                self._shown_s = time.monotonic()
                self._redraw(self._text(done_s))
        elif done_s >= self._shown_s + (1 if self._stream.overflows > self._shown_overflows else LOG_S):
            self._shown_s, self._shown_overflows = done_s, self._stream.overflows
            _write(self._text(done_s) + "\n")

    def on_end(self) -> None:
        self._redraw("")

    def _text(self, done_s: float) -> str:
        stream, status = self._stream, self._pipeline.receiver.status
        missing = [stage for stage, locked in status.locks.items() if not locked]
        parts = [f"no {missing[0]} lock" if missing else "locked"]
        if not missing and status.snr_db is not None:
            parts += [
                f"SNR {status.snr_db:.1f} dB",
                f"{(status.frequency_hz - stream.offset_hz) / 1e3:+.1f} kHz",
            ]
        parts.append(f"{status.frames} {self._pipeline.receiver.declared.counted}")
        parts.append(plural(stream.overflows, "overflow"))
        if stream.level_db is not None:
            advice = " (lower the gain)" if stream.level_db > OVERLOAD_DB else ""
            parts.append(f"{stream.level_db:.0f} dBFS{advice}")
        minutes, seconds = divmod(int(done_s), 60)
        return f"{minutes}:{seconds:02} {'REC ' if stream.record_path else ''}{', '.join(parts)}"

    def _show_warnings(self) -> None:
        for warning in self._stream.warnings[self._shown_warnings :]:
            self._shown_warnings += 1
            self._redraw("")
            _write(f"Warning: {printable(warning)}\n")

    def _redraw(self, text: str) -> None:
        if text or self._width:
            text = text[: shutil.get_terminal_size().columns - 1]
            _write(f"\r{text:{self._width}}\r")
            self._width = len(text)


def _write(text: str) -> None:
    with suppress(OSError):  # A log on a full disk, or a closed pipe, must not cost the pass.
        sys.stderr.write(text)
        sys.stderr.flush()
