"""What the error-correcting codes have had to put right."""

from collections import deque

import numpy as np

from frames.frame import Frame
from gui import theme
from gui.feed import Feed, News
from gui.panes.card import add_curve
from gui.panes.scope import Scope
from tirosdr.pipeline.tracking import Channel

SHOWN_FRAMES = 200
MOST_PERCENT, MOST_BYTES = 15, 75


def listen_to_errors(receiver: Channel, feed: Feed) -> None:
    put, period_s = feed.putter("corrections", keep=None), receiver.declared.period_s
    last_s: list[float] = []

    def heard(frames: list[Frame]) -> None:
        for frame in frames:
            lost = max(round((frame.offset_s - last_s.pop()) / period_s) - 1, 0) if last_s else 0
            put((lost, 100 * frame.channel_errors, frame.corrected_bytes))
            last_s.append(frame.offset_s)

    receiver.tap("frames", heard)


class ErrorScope(Scope):
    share = 4

    def __init__(self) -> None:
        super().__init__(
            "Errors",
            "For each frame: the share of received bits that the Viterbi decoder overruled, and the bytes\n"
            "that Reed-Solomon then corrected. A gap is a frame that was beyond them both.",
        )
        self._recent: deque[tuple[float, float]] = deque(maxlen=SHOWN_FRAMES)
        self.lost = 0
        viterbi, reed_solomon = (
            self.add_plot("", "Viterbi (%)"),
            self.add_plot("Frames ago", "RS (bytes)", (1, 0)),
        )
        viterbi.hideAxis("bottom")
        for plot, most in ((viterbi, MOST_PERCENT), (reed_solomon, MOST_BYTES)):
            plot.setRange(xRange=(0, SHOWN_FRAMES), yRange=(-0.05 * most, most), padding=0)
            plot.getAxis("left").setTickSpacing(2 * most / 3, 2 * most / 3)
            plot.invertX()
        self.canvas.ci.layout.setRowStretchFactor(0, 2)
        self.canvas.ci.layout.setRowStretchFactor(1, 3)
        self.curves = [add_curve(plot, theme.SIGNAL, smooth=False) for plot in (viterbi, reed_solomon)]

    def show_news(self, news: News) -> None:
        for lost, percent, corrected in news["corrections"]:
            self.lost += lost
            self._recent.extend([*[(np.nan, np.nan)] * min(lost, SHOWN_FRAMES), (percent, corrected)])
        if news["corrections"]:
            for curve, values in zip(self.curves, np.array(self._recent)[::-1].T, strict=True):
                curve.setData(values)
            self.note.setText(f"{percent:.1f} %, {corrected:.0f} bytes, {self.lost} lost")
