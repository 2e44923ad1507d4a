"""The frame and the axes that all plots share."""

from collections.abc import Mapping
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtGui import QPainter
from PySide6.QtWidgets import QFrame

from gui import theme
from gui.widgets.parts import Elided, column, discard, label, row

LEFT_AXIS_PIXELS = 42
BOTTOM_AXIS_PIXELS = 31
TICK_DENSITY = 2.0


class Card(QFrame):
    """A heading, and under it a grid of plots."""

    def __init__(self, title: str, tip: str) -> None:
        super().__init__()
        self.setObjectName("card")
        self.setMinimumSize(150, 110)
        self.note = Elided("note")
        self.note.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self.heading = row(label(title, "heading", tip), self.note, margins=(6, 2))
        self.heading.setStretch(1, 1)
        self.canvas = pg.GraphicsLayoutWidget()
        self.canvas.setToolTip(tip)
        policy = self.canvas.sizePolicy()
        policy.setRetainSizeWhenHidden(True)  # It is hidden until its turn to be drawn.
        self.canvas.setSizePolicy(policy)
        self.canvas.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
        self.canvas.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.canvas.setAcceptDrops(False)  # So that a file dropped here reaches the window.
        self.canvas.viewport().setAcceptDrops(False)
        self.canvas.ci.setContentsMargins(2, 4, 10, 3)
        self.canvas.ci.setSpacing(4)
        self.body = column(self.heading, self.canvas, margins=(2, 3))
        self.setLayout(self.body)
        self._keys: list[Any] = []

    def add_plot(self, across: str, up: str, place: tuple[int, int] = (0, 0), box: Any = None) -> Any:
        """Add a plot. The labels must name their units."""
        plot = self.canvas.addPlot(*place, viewBox=box, enableMenu=False)
        # pyqtgraph makes this menu with no parent, which would leave it to the garbage collector.
        self.destroyed.connect(plot.ctrlMenu.deleteLater)
        plot.hideButtons()
        plot.disableAutoRange()
        plot.setMouseEnabled(False, False)
        for side in ("left", "bottom"):
            axis = plot.getAxis(side)
            axis.enableAutoSIPrefix(False)
            axis.setPen(theme.RULE)
            axis.setTextPen(theme.DIM)
            axis.setStyle(tickFont=theme.font(10), maxTickLevel=0, tickAlpha=130)
            axis.setTickDensity(TICK_DENSITY)
            axis.label.setFont(theme.font(10))
        plot.getAxis("left").setWidth(LEFT_AXIS_PIXELS)
        plot.getAxis("bottom").setHeight(BOTTOM_AXIS_PIXELS)
        plot.showGrid(x=True, y=True, alpha=0.5)
        name_axes(plot, across, up)
        return plot

    def set_key(self, colours: Mapping[str, str]) -> None:
        """Say in the heading what each colour shows."""
        for key in self._keys:
            discard(key)
        self._keys = [label(f"— {name}", "note") for name in colours]
        for key, colour in zip(self._keys, colours.values(), strict=True):
            key.setStyleSheet(f"color: {colour}")
            self.heading.addWidget(key)


def name_axes(plot: Any, across: str | None = None, up: str | None = None) -> None:
    for side, text in (("bottom", across), ("left", up)):
        if text:
            plot.getAxis(side).setLabel(text, color=theme.DIM)


def add_curve(plot: Any, colour: str, smooth: bool = True) -> Any:
    """Add a curve one pixel wide, which Qt draws many times faster than others. NaN leaves a gap."""
    curve = pg.PlotCurveItem(pen=pg.mkPen(colour, width=1), connect="finite", antialias=smooth)
    plot.addItem(curve)
    return curve
