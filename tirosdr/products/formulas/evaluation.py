"""Working a formula out, a patch of the picture at a time."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from functools import cache, partial

import numpy as np

from dsp.arrays import Array
from tirosdr.products.enhance import between
from tirosdr.products.formulas.classifier import CLASSES, Scene
from tirosdr.products.formulas.functions import FUNCTIONS, OPERATORS, mix
from tirosdr.products.formulas.library import CompositeLibrary
from tirosdr.products.formulas.parsing import Node

MIN_SHARE = 0.02  # Of a region's sample. With less, its neighbours speak for it.
AUTO_PERCENT = (0.3, 99.7)


def percentile(values: Array, percent: float) -> Array:
    """Return a percentile of the finite values along the last axis, or NaN where there are none."""
    finite = np.isfinite(values)
    places = np.rint((finite.sum(axis=-1, keepdims=True) - 1).clip(0) * percent / 100).astype(int)
    return np.take_along_axis(np.sort(np.where(finite, values, np.nan)), places, -1)[..., 0]


class Regional:
    """A percentile in each region, smoothed so that no region's edge shows."""

    def __init__(
        self, values: Array, lines: Array, pixels: Array, region: tuple[int, int], percent: float
    ) -> None:
        self._region = region
        rows, columns = lines // region[0], pixels // region[1]
        levels, weights = np.zeros((2, rows.max() + 1, columns.max() + 1))
        places = np.arange(len(columns)) - np.searchsorted(columns, columns)
        blocks = np.full((levels.shape[1], places.max() + 1, len(rows)), np.nan, np.float32)
        blocks[columns, places] = values.T
        for row in np.unique(rows):
            some = blocks[..., rows == row].reshape(len(blocks), -1)
            shares = np.isfinite(some).mean(axis=1)
            levels[row] = np.nan_to_num(percentile(some, percent))
            weights[row] = np.sqrt(shares) * (shares >= MIN_SHARE)
        down, across = (_nearness(count) for count in levels.shape)
        self._levels = (down @ (levels * weights) @ across / (down @ weights @ across)).astype(np.float32)

    def at(self, lines: Array, pixels: Array) -> Array:
        return between(self._levels, (lines + 0.5) / self._region[0] - 0.5, pixels / self._region[1] - 0.5)


def _nearness(count: int) -> Array:
    """Return smoothing weights with a long tail, so that even distant regions fill an empty one."""
    distances = np.arange(count) - np.arange(count)[:, np.newaxis]
    return (1 + 0.4 * distances**2) ** -3.0


@dataclass
class Patch:
    """Some lines and pixels of a swath."""

    lines: Array
    pixels: Array
    read: Callable[[str], Array]  # An input's values there, in any shape that broadcasts.
    known: dict[str, Array] = field(default_factory=dict)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.lines), len(self.pixels)


class Evaluation:
    """The evaluation of formulas on one pass. Statistics of the pass are taken once, from the ``sample``."""

    def __init__(
        self, library: CompositeLibrary, inputs: Collection[str], sample: Patch, region: tuple[int, int]
    ):
        """``region`` is the lines and pixels over which ``regional`` looks."""
        self._library, self.inputs, self.sample, self._region = library, inputs, sample, region
        self._needs: dict[Node, tuple[frozenset[str], frozenset[str]]] = {}
        self._percentiles: dict[tuple[Node, float], Array] = {}
        self._regionals: dict[object, Regional] = {}

    def lacking(self, node: Node) -> frozenset[str]:
        """Return the fewest further inputs with which it could be worked out."""
        return self._inputs_of(node)[1]

    def used(self, node: Node) -> frozenset[str]:
        return self._inputs_of(node)[0]

    def value(self, node: Node, patch: Patch) -> Array:
        with np.errstate(all="ignore"):
            return self._value(node, patch)

    def regional(self, key: object, measure: Callable[[Patch], Array], percent: float, patch: Patch) -> Array:
        """Return a regional percentile of the measure, which is worked out once for each key."""
        if key not in self._regionals:
            values, sample = np.broadcast_to(measure(self.sample), self.sample.shape), self.sample
            self._regionals[key] = Regional(values, sample.lines, sample.pixels, self._region, percent)
        return self._regionals[key].at(patch.lines, patch.pixels)

    def _inputs_of(self, node: Node) -> tuple[frozenset[str], frozenset[str]]:
        if node not in self._needs:
            if node.name in CLASSES:
                self._needs[node] = self._inputs_of(CLASSES[node.name][1])
            elif node.value is None and not node.arguments and node.name not in self._library.terms:
                names = frozenset([node.name])
                self._needs[node] = names, names.difference(self.inputs)
            else:
                parts = [self._inputs_of(part) for part in node.parts(self._library.terms)]
                if node.name == "first":
                    parts = [part for part in parts if not part[1]] or [min(parts, key=lambda p: len(p[1]))]
                used, lacking = (frozenset[str]().union(*(part[n] for part in parts)) for n in (0, 1))
                self._needs[node] = used, lacking
        return self._needs[node]

    def _value(self, node: Node, patch: Patch) -> Array:
        name, arguments = node.name, node.arguments
        if node.value is not None:
            return node.value
        if not arguments:
            if name in CLASSES and name not in patch.known:
                patch.known[name] = CLASSES[name][0](_Scene(self, patch))
            elif name not in patch.known:
                term = self._library.terms.get(name)
                patch.known[name] = self._value(term, patch) if term else patch.read(name)
            return patch.known[name]
        match name:
            case "first":
                return self._first(arguments, patch)
            case "mix":
                return self._mix(arguments, patch)
            case "percentile":
                return self._percentile(arguments[0], _percent(node))
            case "auto":
                low, high = (self._percentile(arguments[0], percent) for percent in AUTO_PERCENT)
                spread = np.maximum(high - low, 1e-4 * np.abs(high) + 1e-9)
                return np.clip((self._value(arguments[0], patch) - low) / spread, 0, 1)
            case "regional":
                return self.regional(node, partial(self._value, arguments[0]), _percent(node), patch)
        given = [self._value(argument, patch) for argument in arguments]
        if palette := self._library.palettes.get(name):
            return palette.colours(given[0])
        apply = OPERATORS.get(name) or FUNCTIONS[name].apply
        assert apply
        return apply(*given)

    def _percentile(self, node: Node, percent: float) -> Array:
        if (node, percent) not in self._percentiles:
            values = np.broadcast_to(self._value(node, self.sample), self.sample.shape)
            self._percentiles[node, percent] = percentile(values.ravel(), percent)
        return self._percentiles[node, percent]

    def _first(self, choices: tuple[Node, ...], patch: Patch) -> Array:
        result: Array | None = None
        for choice in choices:
            if not self.lacking(choice):
                value = self._value(choice, patch)
                result = value if result is None else np.where(np.isnan(result), value, result)
                if not np.isnan(result).any():
                    break
        assert result is not None
        return result

    def _mix(self, arguments: tuple[Node, ...], patch: Patch) -> Array:
        """Mix two sides. A side with no share is not evaluated, so most patches need only day or night."""
        share = np.clip(self._value(arguments[2], patch), 0, 1)
        if (least := share.min()) == share.max() and least in (0, 1):
            return self._value(arguments[int(least)], patch)
        return mix(self._value(arguments[0], patch), self._value(arguments[1], patch), share)


@dataclass(frozen=True)
class _Scene:
    """A patch with its evaluation, for the classifier."""

    evaluation: Evaluation
    patch: Patch

    def __getitem__(self, name: str) -> Array:
        return self.evaluation.value(_named(name), self.patch)

    def has(self, name: str) -> bool:
        return not self.evaluation.lacking(_named(name))

    def regional(self, measure: Callable[[Scene], Array], percent: float) -> Array:
        key = measure.__code__  # The same lambda is a new object at each call.
        return self.evaluation.regional(
            key, lambda patch: measure(_Scene(self.evaluation, patch)), percent, self.patch
        )


_named = cache(Node)


def _percent(call: Node) -> float:
    assert call.arguments[1].value is not None
    return float(call.arguments[1].value)
