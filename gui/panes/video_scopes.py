"""The subcarrier of an analogue link, and one line of its video."""

from collections.abc import Callable

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF

from gui import theme
from gui.feed import Feed, Updates
from gui.panes.card import add_curve
from gui.panes.scope import Phosphor, Scope
from recordings.recording import Recording
from tirosdr.model import Array, Frame
from tirosdr.modulations.fm_subcarrier.chain import FmSubcarrier
from tirosdr.pipeline.tracking import TrackedReceiver

CYCLES = 2
POINTS_PER_CYCLE = 64
MAX_AUDIO_S = 0.04
MIN_AUDIO_S = 0.005
TRIGGER_HZ = 150


def listen_to_video(modulation: FmSubcarrier, receiver: TrackedReceiver, feed: Feed) -> None:
    if "fm" in receiver.stages:
        put_audio, rate_hz = feed.putter("audio", keep=1), receiver.tuned_rate_hz
        receiver.tap("fm", lambda audio: put_audio((audio, rate_hz)))
    sweep = _Sweep(modulation, feed.putter("video", keep=16))
    receiver.tap("subcarrier", sweep.hear_video)
    receiver.tap("lines", sweep.hear_lines)


class _Sweep:
    """This class places new video within a line, by the start of the last line that was synchronised."""

    def __init__(self, modulation: FmSubcarrier, put: Callable[[tuple[int, Array]], None]) -> None:
        self._put, self._rate_hz = put, modulation.video_rate_hz
        self._samples = self._line_start = 0

    def hear_video(self, video: Array) -> None:
        self._put((self._samples - self._line_start, video))
        self._samples += len(video)

    def hear_lines(self, lines: list[Frame]) -> None:
        self._line_start = round(lines[-1].offset_s * self._rate_hz)


class SubcarrierScope(Scope):
    """A scope of the audio, triggered on the subcarrier's phase."""

    share = 3

    def __init__(self, modulation: FmSubcarrier, recording: Recording) -> None:
        super().__init__(
            "Subcarrier",
            "The audio, triggered on its own phase. Its height is the picture's brightness.\n"
            "Sharp crossings mean a clean signal, and flat tops mean that a filter or a recorder clips it.",
        )
        self._tone_hz, self._recording = modulation.subcarrier_hz, recording
        plot = self.add_plot("Time (ms)", "Level (× RMS)")
        area = QRectF(0, -3, 1000 * CYCLES / self._tone_hz, 6)
        self.phosphor = Phosphor(plot, area, (CYCLES * POINTS_PER_CYCLE, 128), memory=60_000)
        plot.getAxis("left").setTickSpacing(1, 1)
        plot.getAxis("bottom").setTickSpacing(0.2, 0.2)
        self._power = 0.0

    def show_updates(self, updates: Updates) -> None:
        pieces = updates["audio"]
        if self._recording.audio:
            pieces = [(audio, self._recording.rate_hz) for _, audio in updates["samples"][-1:]]
        for audio, rate_hz in pieces:
            if len(audio) > MIN_AUDIO_S * rate_hz:
                self._draw(np.nan_to_num(audio[-round(MAX_AUDIO_S * rate_hz) :].astype(float)), rate_hz)

    def _draw(self, audio: Array, rate_hz: float) -> None:
        size = round(len(audio) / rate_hz * self._tone_hz * POINTS_PER_CYCLE)
        hz = np.fft.rfftfreq(len(audio), 1 / rate_hz)
        spectrum = np.fft.rfft(audio - audio.mean(), norm="forward") * (hz < 4 * self._tone_hz)
        inner = slice(size // 10, -size // 10)  # The transform joins the ends, which then ring.
        wave = np.fft.irfft(spectrum, size, norm="forward")[inner]
        tone = np.fft.ifft(spectrum * (np.abs(hz - self._tone_hz) < TRIGGER_HZ), size)[inner]
        cycles = (np.unwrap(np.angle(tone)) / (2 * np.pi) + 0.25) % CYCLES
        power = float(np.mean(wave**2))
        self._power += (power - self._power) * (0.03 if power < 8 * self._power else 1)
        self.phosphor.add(1000 * cycles / self._tone_hz, wave / (self._power**0.5 + 1e-30))


class LineScope(Scope):
    """A scope of one line of video."""

    share = 6

    def __init__(self, modulation: FmSubcarrier) -> None:
        super().__init__(
            "Line",
            "The video as it arrives, and the last finished line, which has been through the video filter.\n"
            "Each half holds a sync, space, a picture and a wedge. Turn the wheel to zoom.",
        )
        self.set_key({"arriving": theme.DIM, "finished": theme.SIGNAL})
        plot = self.add_plot("Word of the line", "Level (% of white)")
        plot.setRange(xRange=(0, modulation.line_words), yRange=(-12, 128), padding=0)
        plot.setLimits(xMin=-10, xMax=modulation.line_words, minXRange=40)
        plot.setMouseEnabled(x=True, y=False)
        for name, word in modulation.syncs.items():
            text = pg.TextItem(f"sync {name}", theme.DIM, anchor=(0, 0))
            text.setFont(theme.font(10))
            text.setPos(word, 130)
            plot.addItem(text)
        self.arriving = add_curve(plot, theme.FAINT_SIGNAL, smooth=False)
        self.finished = add_curve(plot, theme.SIGNAL, smooth=False)
        plot.getAxis("left").setTickSpacing(50, 50)
        self._step = modulation.samples_per_word
        self._video = np.zeros(self._step * modulation.line_words, np.float32)
        self._white = 0.0

    def show_updates(self, updates: Updates) -> None:
        for place, video in updates["video"]:
            self._video.put(place % len(self._video) + np.arange(len(video)), video, mode="wrap")
        if updates["video"]:
            white = float(np.percentile(self._video, 98))
            self._white += (white - self._white) * (0.05 if white < 1.3 * self._white else 1)
            self.arriving.setData(self._percent(self._video[:: self._step]))
        for line in updates["latest"]:
            self.finished.setData(self._percent(line.words))

    def _percent(self, levels: Array) -> Array:
        return np.clip(100 * levels.astype(float) / (abs(self._white) + 1e-30), -100, 200)
