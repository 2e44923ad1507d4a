"""Numbers as the window shows them."""

PREFIXES = ((1e6, "M"), (1e3, "k"), (1, ""))


def prefix_for(value: float) -> tuple[float, str]:
    return next((pair for pair in PREFIXES if abs(value) >= pair[0]), PREFIXES[-1])


def quantity(value: float, unit: str, form: str = "g") -> str:
    """Format a value as in ``2.4 Msps``."""
    scale, prefix = prefix_for(value)
    return f"{value / scale:{form}} {prefix}{unit}".replace("-", "−")


def clock(time_s: float) -> str:
    minutes, tenths = divmod(round(10 * time_s), 600)
    return f"{minutes}:{tenths / 10:04.1f}"
