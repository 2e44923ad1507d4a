"""Numbers and lists as people read them."""

from collections.abc import Sequence


def hertz(value: float, signed: bool = False) -> str:
    """A signed value is an offset, and gets a sign and fewer digits."""
    scale, unit = (1e6, "MHz") if abs(value) >= 1e6 else (1e3, "kHz") if abs(value) >= 1e3 else (1, "Hz")
    return f"{round(value) / scale:{'+.4g' if signed else '.10g'}} {unit}"


def listed(words: Sequence[str], joint: str = "and") -> str:
    return f"{', '.join(words[:-1])} {joint} {words[-1]}" if len(words) > 1 else "".join(words)


def plural(count: int, noun: str, ending: str = "s") -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}{ending}"
