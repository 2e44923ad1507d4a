"""The coming passes as a table, in this computer's time zone."""

from datetime import datetime

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QHeaderView, QTreeWidget, QTreeWidgetItem

from gui import theme
from tirosdr.orbit.passes import Pass

COLUMNS = ("Rises", "In", "Satellite", "Top", "Course", "Lasts", "Light")
WAIT, TOP = COLUMNS.index("In"), COLUMNS.index("Top")
HIGH_DEG = 40
_STYLE = f"""
QTreeWidget {{ border: none; outline: none; }}
QTreeWidget::item {{ padding: 4px 6px; }}
QTreeWidget::item:selected {{ background: {theme.RAISED}; color: {theme.SET}; }}
QHeaderView::section {{
    background: {theme.SCREEN}; color: {theme.DIM}; padding: 3px 9px; font-size: 10px;
    border: none; border-bottom: 1px solid {theme.RULE};
}}
"""


class PassList(QTreeWidget):
    """A table of the coming passes."""

    def __init__(self) -> None:
        super().__init__()
        self.setAccessibleName("Coming passes")
        self.setStyleSheet(_STYLE)
        self.setHeaderLabels(COLUMNS)
        self.setRootIsDecorated(False)
        self.setUniformRowHeights(True)
        self.header().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.header().setSectionsMovable(False)
        self.passes: list[Pass] = []
        self._items: list[QTreeWidgetItem] = []

    @property
    def chosen(self) -> Pass | None:
        row = self.currentIndex().row()
        return self.passes[row] if 0 <= row < len(self.passes) else None

    def fill(self, passes: list[Pass]) -> None:
        """Show these passes, and keep the selection if that pass is still among them."""
        earlier = self.chosen
        self.clear()
        self.passes, self._items = passes, [_item(each) for each in passes]
        self.addTopLevelItems(self._items)
        same = (
            item
            for item, each in zip(self._items, passes, strict=True)
            if earlier and each.satellite == earlier.satellite and each.rise < earlier.top < each.set
        )
        if passes:
            self.setCurrentItem(next(same, self._items[0]))

    def count_down(self, now: datetime) -> None:
        for item, each in zip(self._items, self.passes, strict=True):
            hours, minutes = divmod(round((each.rise - now).total_seconds() / 60 + 0.5), 60)
            wait = f"{hours} h {minutes:02}" if hours else f"{minutes} min"
            item.setText(WAIT, "now" if each.rise <= now else wait)
            item.setForeground(WAIT, QColor(theme.GOOD if each.rise <= now else theme.DIM))


def _item(found: Pass) -> QTreeWidgetItem:
    rise, name = f"{found.rise.astimezone():%a %H:%M}", found.satellite.name.upper()
    height, length = f"{found.elevation_deg:.0f}°", f"{found.duration_s / 60:.0f} min"
    light = "day" if found.daylight else "night"
    item = QTreeWidgetItem([rise, "", name, height, found.course, length, light])
    item.setTextAlignment(TOP, Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
    item.setForeground(TOP, QColor(theme.SIGNAL if found.elevation_deg >= HIGH_DEG else theme.TEXT))
    return item
