"""Colours and type. Aqua is the signal, amber is whatever the user has set, and green is lock."""

import numpy as np
import pyqtgraph as pg
from PySide6.QtGui import QColor, QFont, QFontDatabase, QPalette
from PySide6.QtWidgets import QApplication

from dsp.arrays import Array

BACKDROP = "#0b0f13"
SCREEN = "#10161c"
PANEL = "#161d25"
RAISED = "#222c37"
RULE = "#33404d"
DIM = "#8b9aa8"
TEXT = "#d9e1e8"
SIGNAL = "#6bd5c9"
FAINT_SIGNAL = "#3a626a"
SET = "#f2b65e"
FILTER = "#b0a2f5"
GOOD = "#84d98c"
BAD = "#f08576"

WATERFALL = ((0, SCREEN), (0.22, "#152a42"), (0.48, "#1f6478"), (0.74, "#5cc4b4"), (1, "#fff4d6"))
PHOSPHOR = ((0, SCREEN), (0.25, "#1b4850"), (0.7, SIGNAL), (1, "#f0fffb"))

_STYLE = f"""
QMainWindow, QSplitter::handle {{ background: {BACKDROP}; }}
QFrame#card {{ background: {SCREEN}; border-radius: 4px; }}
QFrame#bar, QScrollArea {{ background: {PANEL}; border: none; }}
QMenuBar {{ background: {PANEL}; }}
QMenuBar::item:selected, QMenu::item:selected {{ background: {RULE}; }}
QMenu {{ background: {RAISED}; border: 1px solid {RULE}; }}
QMenu::item:disabled {{ color: {DIM}; }}
QToolTip {{ background: {RAISED}; color: {TEXT}; border: 1px solid {RULE}; padding: 4px; }}
QLabel#heading {{ color: {DIM}; font-size: 10px; font-weight: bold; letter-spacing: 1px; }}
QLabel#note {{ color: {DIM}; font-size: 10px; }}
QLabel#reading {{ font-size: 15px; }}
QLabel[changed="true"] {{ color: {SET}; }}
QToolButton, QPushButton {{
    background: {RAISED}; border: 1px solid {RAISED}; border-radius: 3px; padding: 4px 8px;
}}
QToolButton:hover, QPushButton:hover, QToolButton:focus, QPushButton:focus {{ border-color: {DIM}; }}
QToolButton:checked {{ color: {SET}; border-color: {SET}; }}
QToolButton:disabled, QPushButton:disabled {{ color: #566370; background: {PANEL}; }}
QToolButton::menu-indicator {{ image: none; }}
QToolButton#small {{ padding: 1px 3px; font-size: 10px; color: {DIM}; }}
QToolButton#small:checked {{ color: {SIGNAL}; border-color: {FAINT_SIGNAL}; }}
QToolButton#small:disabled {{ color: #566370; border-color: {RAISED}; }}
QDoubleSpinBox {{ background: {SCREEN}; border: 1px solid {RAISED}; border-radius: 3px; padding: 1px 2px; }}
QDoubleSpinBox:focus {{ border-color: {DIM}; }}
QPlainTextEdit {{ background: {SCREEN}; border: none; }}
QCheckBox::indicator {{ width: 11px; height: 11px; border: 1px solid {DIM}; border-radius: 2px; }}
QCheckBox::indicator:checked {{ background: {SET}; border-color: {SET}; }}
QComboBox {{ combobox-popup: 0; }}
QScrollBar {{ background: transparent; }}
QScrollBar:vertical {{ width: 8px; }}
QScrollBar:horizontal {{ height: 8px; }}
QScrollBar::handle {{ background: {RULE}; border-radius: 4px; min-width: 24px; min-height: 24px; }}
QScrollBar::add-line, QScrollBar::sub-line {{ width: 0; height: 0; }}
QScrollBar::add-page, QScrollBar::sub-page {{ background: none; }}
QSlider {{ min-height: 16px; }}
QSlider::groove:horizontal {{ height: 3px; background: {RULE}; border-radius: 1px; }}
QSlider::handle:horizontal {{ width: 11px; margin: -4px 0; border-radius: 5px; background: {TEXT}; }}
QSlider::handle:horizontal:hover, QSlider::handle:horizontal:focus {{ background: {SET}; }}
QSlider[idle="true"]::handle:horizontal {{ background: {RULE}; }}
"""


def apply(application: QApplication) -> None:
    application.setStyle("Fusion")
    palette = QPalette(QColor(PANEL), QColor(PANEL))
    role = QPalette.ColorRole
    for colour, roles in {
        TEXT: (role.WindowText, role.Text, role.ButtonText, role.HighlightedText, role.ToolTipText),
        SCREEN: (role.Base,),
        PANEL: (role.AlternateBase,),
        FAINT_SIGNAL: (role.Highlight,),
        DIM: (role.PlaceholderText,),
    }.items():
        for each in roles:
            palette.setColor(each, QColor(colour))
    for each in (role.WindowText, role.Text, role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, each, QColor(DIM))
    application.setPalette(palette)
    application.setFont(font(12))
    application.setStyleSheet(_STYLE)
    pg.setConfigOptions(background=SCREEN, foreground=DIM, imageAxisOrder="row-major")


def font(pixels: int, fixed: bool = False) -> QFont:
    kinds = QFontDatabase.SystemFont
    chosen = QFontDatabase.systemFont(kinds.FixedFont if fixed else kinds.GeneralFont)
    chosen.setPixelSize(pixels)
    return chosen


def faded(colour: str, opacity: float) -> QColor:
    result = QColor(colour)
    result.setAlphaF(opacity)
    return result


def ramp(stops: tuple[tuple[float, str], ...]) -> Array:
    """Return 256 colours through the stops, as (256, 3)."""
    places, colours = zip(*stops, strict=True)
    return pg.ColorMap(places, colours).getLookupTable(nPts=256, alpha=False).astype(np.uint8)
