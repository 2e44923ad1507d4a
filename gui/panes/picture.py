"""The picture as it grows, with its choice of channel, its zoom and its contrast."""

from gui.panes.card import Card, name_axes
from gui.panes.tiles import Tiles
from gui.session import Session
from gui.widgets.parts import chooser, label, row, slider, small_button

MIN_COLUMNS = 16
NEWEST_AT = 0.96  # How far down the view the newest line is kept, once the picture has grown that far.


class Picture(Card):
    """The pane that shows the growing picture."""

    def __init__(self, session: Session, preview_name: str | None) -> None:
        tip = "In the order sent, or north up once located. Turn the wheel to zoom, and drag to move about."
        super().__init__("Picture", tip)
        self._store, self._previews, self._live_map = session.store.lines, session.previews, session.live_map
        self._plot = self.add_plot("", "Time (s)")
        self._plot.showGrid(x=False, y=False)
        self._plot.invertY()
        self._plot.setMouseEnabled(True, True)
        self.tiles = Tiles(self._store, self._previews[0])
        self._plot.addItem(self.tiles)
        self.complete = True  # Whether all that is in view has been drawn.

        self.preview = chooser("The channel or composite to show (N for the next)")
        self.preview.addItems([preview.name for preview in self._previews])
        self.preview.setCurrentText(preview_name or "")
        self.follow = small_button("Follow", "Keep the newest line in view", checkable=True)
        closer, further = small_button(" + ", "Zoom in (+)"), small_button(" − ", "Zoom out (−)")
        fit = small_button("Fit", "Show the whole width (0)")
        for widget in (self.preview, further, closer, fit, self.follow):
            self.heading.addWidget(widget)
        tip = "For the screen only. In the middle it is automatic."
        self.contrast, self.brightness = slider(-100, 100, tip), slider(-100, 100, tip)
        self.turn = small_button("Turn", "Turn it half round, for a pass that goes north (T)", checkable=True)
        self.map = small_button("Map", "", checkable=True)
        self.map.setChecked(True)
        self.map.setEnabled(False)
        tone = label("Contrast", "note"), self.contrast, 6, label("Brightness", "note"), self.brightness
        self.body.addLayout(row(*tone, 6, self.map, self.turn, margins=(6, 2)))

        self.preview.currentIndexChanged.connect(self._choose_preview)
        closer.clicked.connect(lambda: self.zoom(2))
        further.clicked.connect(lambda: self.zoom(0.5))
        self.turn.toggled.connect(self._turn)
        fit.clicked.connect(self.fit)
        self.contrast.valueChanged.connect(self._set_tone)
        self.brightness.valueChanged.connect(self._set_tone)
        self._plot.vb.sigRangeChangedManually.connect(lambda _: self.follow.setChecked(False))
        self.map.setVisible(bool(self._live_map))
        self._choose_preview()

    @property
    def focus_row(self) -> float:
        """The row of the frame store at which the user is looking."""
        if self.follow.isChecked():
            return self._store.latest_row
        return float(self._plot.viewRect().center().y()) * self.tiles.preview.frames_per_row

    def next_preview(self) -> None:
        self.preview.setCurrentIndex((self.preview.currentIndex() + 1) % self.preview.count())

    def fit(self) -> None:
        self._plot.setXRange(0, self.tiles.preview.width, padding=0)
        self.follow.setChecked(True)

    def zoom(self, factor: float) -> None:
        self._plot.vb.scaleBy((1 / factor, 1 / factor))

    def redraw(self) -> None:
        self._follow_map()
        self.tiles.note_changes()
        box, view = self._plot.vb, self._plot.viewRect()
        rows_per_pixel = view.width() / max(box.width(), 1)
        rows = rows_per_pixel * box.height()  # Pixels are square.
        top = view.top()
        if self.follow.isChecked():
            newest = self._store.latest_row // self.tiles.preview.frames_per_row + 1
            # It moves only when it must, so that a stretch that loops stands still.
            top = top if top < newest <= top + NEWEST_AT * rows + 1e-6 else newest - NEWEST_AT * rows
            top = max(min(top, self.tiles.rows - NEWEST_AT * rows), 0)
        if abs(top - view.top()) + abs(rows - view.height()) > rows_per_pixel / 2:
            self._plot.setYRange(top, top + rows, padding=0)
        self.complete = self.tiles.draw(top, top + rows, rows_per_pixel / self.devicePixelRatioF())
        note = self.tiles.renderer.note if self.tiles.renderer and self.tiles.images else "no line yet"
        self.note.setText(note)
        self.note.setToolTip(note)

    def _follow_map(self) -> None:
        if not (live := self._live_map):
            return
        live.update()
        if (where := live.map) and not self.map.isEnabled():
            self.map.setEnabled(True)
            self.turn.setChecked(where.geolocation.northbound)
        self.map.setToolTip("Draw coasts, borders and a grid" if where else live.needs)
        self.tiles.set_map(where, self.map.isChecked())

    def _choose_preview(self) -> None:
        before, preview = self.tiles.preview, self._previews[self.preview.currentIndex()]
        self.tiles.set_preview(preview)
        self._plot.getAxis("left").setScale(self._store.period_s * preview.frames_per_row)
        self._plot.setLimits(minXRange=MIN_COLUMNS, maxXRange=16 * preview.width)
        name_axes(self._plot, preview.across)
        is_tiny = self._plot.viewRect().width() < MIN_COLUMNS + 1
        if preview is before or preview.width != before.width or is_tiny:
            self.fit()

    def _turn(self, turned: bool) -> None:
        self._plot.invertY(not turned)
        self._plot.invertX(turned)

    def _set_tone(self) -> None:
        self.tiles.set_tone(4 ** (self.contrast.value() / 100), self.brightness.value() / 200)
