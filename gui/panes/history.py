"""SNR, frequency and the count of frames, over the whole pass."""

from collections.abc import Iterator

import numpy as np

from dsp.arrays import Array
from gui import theme
from gui.panes.card import Card, add_curve, name_axes
from gui.session import Session
from gui.wording import prefix_for
from tirosdr.pipeline.tracking import TUNING

MAX_POINTS = 240
SPANS_S = (2, 5, 10, 20, 30, 60, 120, 180, 300, 450, 600, 900, 1200)


class History(Card):
    """Plots of the SNR, the frequency and the clock over the whole pass."""

    def __init__(self) -> None:
        super().__init__("Over the pass", "By time from the start. What is played again is drawn again.")

    def build(self, session: Session) -> Iterator[None]:
        self._store = session.store
        self._from_iq = TUNING in session.defaults
        offset = "Offset (Hz)" if self._from_iq else "Clock (ppm)"
        names = (f"{session.live_view.snr_name} (dB)", offset, session.declared.counted.capitalize())
        self._plots = []
        for place, name in enumerate(names):
            self._plots.append(self.add_plot("Time (s)", name, (0, place)))
            yield
        self.snr, self.offset, self.count = (add_curve(plot, theme.SIGNAL) for plot in self._plots)
        for plot in self._plots:
            plot.getAxis("bottom").setTickDensity(1.1)
            plot.getAxis("left").setTickDensity(1.5)
        self.canvas.ci.layout.setHorizontalSpacing(8)
        for plot in self._plots[1:]:
            plot.getAxis("left").setWidth(52)
        self._scale = 1.0
        self.redraw()

    def redraw(self) -> None:
        readings, period_s = self._store.readings, self._store.period_s
        group = len(readings) // MAX_POINTS + 1
        times_s = np.arange(0, len(readings), group) * period_s
        snr_db = _means(readings["snr_db"], group)
        offset = _means(readings["frequency_hz" if self._from_iq else "clock_ppm"], group)
        count = np.cumsum(readings["in_sync"] == 1)[::group].astype(float)
        end_s = len(readings) * period_s
        span_s = next((span_s for span_s in SPANS_S if span_s >= end_s), 600 * (end_s // 600 + 1))
        furthest = np.nanmax(np.abs(offset), initial=0)
        # A large offset gets coarser steps, so that its figures fit beside the axis.
        steps = 5, (50 if furthest < 10e3 else 500) if self._from_iq else 20, 10
        for plot, curve, values, step in zip(
            self._plots, (self.snr, self.offset, self.count), (snr_db, offset, count), steps, strict=True
        ):
            curve.setData(times_s, values)
            plot.setRange(xRange=(0, span_s), yRange=_round_range(values, step), padding=0.02)
        scale, prefix = prefix_for(furthest)
        if self._from_iq and min(scale, 1e3) != self._scale:
            self._scale = min(scale, 1e3)
            self._plots[1].getAxis("left").setScale(1 / self._scale)
            name_axes(self._plots[1], up=f"Offset ({prefix and 'k'}Hz)")


def _means(values: Array, group: int) -> Array:
    starts, known = np.arange(0, len(values), group), ~np.isnan(values)
    if not len(values):
        return np.zeros(0)
    counts = np.add.reduceat(known, starts, dtype=float)
    return np.add.reduceat(np.where(known, values, 0), starts, dtype=float) / np.where(counts, counts, np.nan)


def _round_range(values: Array, min_step: float) -> tuple[float, float]:
    """Round the limits, so that the axis seldom moves and is cheap to draw."""
    known = values[~np.isnan(values)]
    if not len(known):
        return 0, min_step
    step = max(min_step, 10 ** np.floor(np.log10(np.ptp(known) + 1e-9)))
    low, high = known.min() - step / 4, known.max() + step / 4
    return max(step * (low // step), 0 if known.min() >= 0 else -np.inf), step * (high // step + 1)
