"""The one declaration behind ``--set``, the settings list and any control that tunes a block."""

from dataclasses import dataclass, field


@dataclass
class Setting:
    """A number that a block reads afresh at every step, so it may change while the block runs."""

    name: str
    unit: str
    default: float
    low: float
    high: float
    help: str
    automatic: bool = False
    """Whether 0 is also allowed, and means that the block chooses."""
    value: float = field(init=False)

    def __post_init__(self) -> None:
        self.value = self.default

    @property
    def range_text(self) -> str:
        text = f"{self.low:.10g} to {self.high:.10g} {self.unit}".rstrip()
        return f"{text}, or 0 for automatic" if self.automatic else text

    def set(self, value: float) -> None:
        if not (self.low <= value <= self.high or (self.automatic and value == 0)):
            raise ValueError(f"{value:.10g} is outside {self.range_text}")
        self.value = value
