"""What a formula can call. A grey value is (line, pixel), a colour is (3, line, pixel), and NaN is none."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from dsp.arrays import Array
from tirosdr.products.enhance import Palette

MANY = 12
Value = Array | float
NONE = np.array(np.nan, np.float32)
STEPS = 1024


class Function(NamedTuple):
    """A function that formulas can call."""

    usage: str
    apply: Callable[..., Array] | None = None
    """This is None if the evaluation does the work itself, to look beyond a pixel or to skip work."""
    takes_colour: bool = True

    @property
    def counts(self) -> range:
        """The numbers of arguments that the function takes."""
        named = self.usage.count(",") + 1
        return range(2, MANY + 1) if "..." in self.usage else range(named, named + 1)


def _truth(test: Callable[..., Array]) -> Callable[..., Array]:
    return lambda *values: np.asarray(test(*values), np.float32)


def stretch(value: Array, low: Value, high: Value) -> Array:
    return np.clip((value - low) * (1 / np.subtract(high, low, dtype=np.float32)), 0, 1)


def smooth(value: Array, low: Value, high: Value) -> Array:
    share = stretch(value, low, high)
    return share * share * (3 - 2 * share)


def mix(a: Value, b: Value, share: Array) -> Array:
    """Go from ``a`` to ``b``. A side that has no share need not have a value."""
    first, second, share = np.asarray(a, np.float32), np.asarray(b, np.float32), np.clip(share, 0, 1)
    mixed = first + (second - first) * share
    return (
        np.where(share == 0, first, np.where(share == 1, second, mixed)) if np.isnan(mixed).any() else mixed
    )


def only(value: Array, test: Array) -> Array:
    return _where(test, value, NONE)


def fill(value: Array, other: Value | Callable[[], Array]) -> Array:
    """Replace each NaN with the other value. A function for it is called only if there is a NaN."""
    if not (missing := np.isnan(value)).any():
        return value
    return np.where(missing, other() if callable(other) else other, value)


def _where(test: Array, a: Array, b: Array) -> Array:
    return np.where(test > 0.5, a, b)


def _rgb(*parts: Array) -> Array:
    return np.stack(np.broadcast_arrays(*map(np.atleast_2d, parts)))


def _luma(colour: Array) -> Array:
    return 0.3 * colour[0] + 0.59 * colour[1] + 0.11 * colour[2] if np.ndim(colour) == 3 else colour


OPERATORS: dict[str, Callable[..., Array]] = {
    "Add": np.add,
    "Sub": np.subtract,
    "Mult": np.multiply,
    "Div": np.divide,
    "Pow": lambda base, exponent: base**exponent,
    "USub": np.negative,
    "UAdd": np.positive,
    "Lt": _truth(np.less),
    "LtE": _truth(np.less_equal),
    "Gt": _truth(np.greater),
    "GtE": _truth(np.greater_equal),
    "Eq": _truth(np.equal),
    "NotEq": _truth(np.not_equal),
    "And": lambda *values: reduce(np.minimum, values),
    "Or": lambda *values: reduce(np.maximum, values),
    "Not": lambda value: 1 - value,
}
"""By their names in Python's grammar."""

FUNCTIONS = {
    function.usage.partition("(")[0]: function
    for function in (
        Function("rgb(red, green, blue)", _rgb, takes_colour=False),
        Function("luma(colour)", _luma),
        Function("stretch(value, low, high)", stretch),
        Function("smooth(value, low, high)", smooth),
        Function("clip(value, low, high)", np.clip),
        Function("min(a, ...)", OPERATORS["And"]),
        Function("max(a, ...)", OPERATORS["Or"]),
        Function("abs(value)", np.abs),
        Function("sqrt(value)", lambda value: np.sqrt(np.maximum(value, 0))),
        Function("exp(value)", np.exp),
        Function("log(value)", np.log),
        Function("where(test, a, b)", _where),
        Function("only(value, test)", only),
        Function("mix(a, b, share)"),
        Function("first(a, ...)"),
        Function("auto(value)", takes_colour=False),
        Function("percentile(value, percent)", takes_colour=False),
        Function("regional(value, percent)", takes_colour=False),
        Function("classify(name)"),
    )
}


@dataclass(frozen=True)
class Scale:
    """A palette whose stops are in the units of what it shows. Beyond its ends it keeps their colours."""

    stops: Palette

    @property
    def ends(self) -> tuple[float, float]:
        return self.stops[0][0], self.stops[-1][0]

    def colours(self, values: Array) -> Array:
        low, high = self.ends
        places = np.clip((np.atleast_2d(values) - low) * ((STEPS - 1) / (high - low)) + 0.5, 0, STEPS - 1)
        return self._table.take(np.fmin(places, STEPS).astype(np.intp), axis=1)

    @cached_property
    def _table(self) -> Array:
        """The colours at even steps. The last column is for NaN."""
        stops, colours = zip(*self.stops, strict=True)
        places = np.append(np.linspace(*self.ends, STEPS), np.nan)
        return np.array([np.interp(places, stops, part) / 255 for part in np.array(colours).T], np.float32)
