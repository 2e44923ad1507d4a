"""The control for one setting: a slider for feel, and a box for an exact number."""

import math

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtWidgets import QDoubleSpinBox, QWidget

from dsp.stage import Setting
from gui.widgets.parts import column, label, mark, row, slider, small_button
from gui.wording import prefix_for

STEPS = 1000


class Knob(QWidget):
    """A slider with a number box. It only requests a value, and ``show_value`` displays the result."""

    turned = Signal(float)

    def __init__(self, title: str, setting: Setting, name: str = "") -> None:
        super().__init__()
        self._setting = setting
        self._logarithmic = setting.low > 0 and setting.high > 3 * setting.low
        reach = max(abs(setting.low), abs(setting.high))
        self._scale, prefix = prefix_for(min(reach, 1e3) if setting.low <= 0 or reach < 1e6 else reach)
        unit = prefix + setting.unit
        if not setting.unit:  # A share.
            self._scale, unit = 0.01, "%"
        self._manual = setting.high  # What turning automatic off goes back to.

        self._title = label(title)
        self.slider = slider(0, STEPS)
        self.box = QDoubleSpinBox(suffix=f" {unit}", decimals=2 if prefix else 1)
        self.box.setKeyboardTracking(False)
        self.box.setButtonSymbols(QDoubleSpinBox.ButtonSymbols.NoButtons)
        self.box.setAlignment(Qt.AlignmentFlag.AlignRight)
        self.box.setFixedWidth(92)
        self.box.setRange(setting.low / self._scale, setting.high / self._scale)
        self.box.setSingleStep(10 ** math.floor(math.log10(min(reach / self._scale, 100) / 20 + 1e-9)))
        self.box.setAccessibleName(title)
        self.slider.setAccessibleName(title)
        self.auto = small_button("Auto", "Let the receiver choose", checkable=True)
        self.setToolTip(f"{setting.help}.\n{setting.range_text}" + (f"\n--set {name}" if name else ""))
        self.setLayout(column(row(self._title, None, self.box), row(self.slider, self.auto), spacing=1))
        self.auto.setVisible(setting.automatic)

        self.slider.valueChanged.connect(lambda step: self._ask(self._value_at(step)))
        self.box.valueChanged.connect(lambda shown: self._ask(shown * self._scale))
        self.box.editingFinished.connect(self.box.clearFocus)  # The space bar and the arrows play again.
        self.auto.clicked.connect(lambda automatic: self.turned.emit(0 if automatic else self._manual))

    def show_value(self, value: float, default: float) -> None:
        automatic = self._setting.automatic and value == 0
        self._manual = self._manual if automatic else value
        with QSignalBlocker(self.slider), QSignalBlocker(self.box):
            if not self.slider.isSliderDown() and self._value_at(self.slider.value()) != self._manual:
                self.slider.setValue(self._step_of(self._manual))
            # A spin box shows its special text at its minimum.
            self.box.setSpecialValueText("automatic" if automatic else "")
            self.box.setValue(self.box.minimum() if automatic else value / self._scale)
        self.auto.setChecked(automatic)
        mark(self.slider, "idle", automatic)
        mark(self._title, "changed", value != default)

    def _ask(self, value: float) -> None:
        self.turned.emit(min(max(round(value, 6), self._setting.low), self._setting.high))

    def _value_at(self, step: int) -> float:
        low, high, share = self._setting.low, self._setting.high, step / STEPS
        value = low * (high / low) ** share if self._logarithmic else low + (high - low) * share
        return float(f"{value:.4g}")

    def _step_of(self, value: float) -> int:
        low, high = self._setting.low, self._setting.high
        if self._logarithmic:
            return round(STEPS * math.log(value / low) / math.log(high / low))
        return round(STEPS * (value - low) / (high - low or 1))
