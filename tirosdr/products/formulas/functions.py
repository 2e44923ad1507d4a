"""What a formula can call. A grey value is (line, pixel), a colour is (3, line, pixel), and NaN is none."""

from collections.abc import Callable
from functools import reduce
from typing import NamedTuple

import numpy as np

from frames.frame import Array

MANY = 12
NONE = np.array(np.nan, np.float32)


class Function(NamedTuple):
    usage: str
    apply: Callable[..., Array] | None = None
    """None for those that the evaluation does itself, because they look beyond a pixel or skip work."""
    takes_colour: bool = True

    @property
    def counts(self) -> range:
        """Of the arguments that it takes."""
        named = self.usage.count(",") + 1
        return range(2, MANY + 1) if "..." in self.usage else range(named, named + 1)


def _truth(test: Callable[..., Array]) -> Callable[..., Array]:
    return lambda *values: np.asarray(test(*values), np.float32)


def _stretch(value: Array, low: Array, high: Array) -> Array:
    return np.clip((value - low) * (1 / (high - low)), 0, 1)


def _smooth(value: Array, low: Array, high: Array) -> Array:
    share = _stretch(value, low, high)
    return share * share * (3 - 2 * share)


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
        Function("stretch(value, low, high)", _stretch),
        Function("smooth(value, low, high)", _smooth),
        Function("clip(value, low, high)", np.clip),
        Function("min(a, ...)", OPERATORS["And"]),
        Function("max(a, ...)", OPERATORS["Or"]),
        Function("abs(value)", np.abs),
        Function("sqrt(value)", lambda value: np.sqrt(np.maximum(value, 0))),
        Function("exp(value)", np.exp),
        Function("log(value)", np.log),
        Function("where(test, a, b)", _where),
        Function("only(value, test)", lambda value, test: _where(test, value, NONE)),
        Function("mix(a, b, share)"),
        Function("first(a, ...)"),
        Function("auto(value)", takes_colour=False),
        Function("percentile(value, percent)", takes_colour=False),
        Function("regional(value, percent)", takes_colour=False),
    )
}
