"""Working a formula out, a patch of the picture at a time."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field

import numpy as np

from frames.frame import Array
from tirosdr.products.formulas.functions import FUNCTIONS, OPERATORS
from tirosdr.products.formulas.library import Cookbook
from tirosdr.products.formulas.parsing import Node
from tirosdr.products.formulas.statistics import Regional, percentile

AUTO_PERCENT = (0.3, 99.7)


@dataclass
class Patch:
    """Some lines and pixels of a swath."""

    lines: Array
    pixels: Array
    read: Callable[[str], Array]
    """An input's values there, in any shape that broadcasts."""
    known: dict[str, Array] = field(default_factory=dict)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.lines), len(self.pixels)


class Evaluation:
    """Formulas on one pass. What they ask about the whole of it is judged once, from the ``sample``."""

    def __init__(self, cookbook: Cookbook, inputs: Collection[str], sample: Patch, region: tuple[int, int]):
        """``region`` is the lines and pixels over which ``regional`` looks."""
        self._cookbook, self.inputs, self.sample, self._region = cookbook, inputs, sample, region
        self._needs: dict[Node, tuple[frozenset[str], frozenset[str]]] = {}
        self._percentiles: dict[tuple[Node, float], Array] = {}
        self._regionals: dict[Node, Regional] = {}

    def lacking(self, node: Node) -> frozenset[str]:
        """The fewest further inputs with which it could be worked out."""
        return self._inputs_of(node)[1]

    def used(self, node: Node) -> frozenset[str]:
        return self._inputs_of(node)[0]

    def value(self, node: Node, patch: Patch) -> Array:
        with np.errstate(all="ignore"):
            return self._value(node, patch)

    def _inputs_of(self, node: Node) -> tuple[frozenset[str], frozenset[str]]:
        if node not in self._needs:
            if node.value is None and not node.arguments and node.name not in self._cookbook.terms:
                names = frozenset([node.name])
                self._needs[node] = names, names.difference(self.inputs)
            else:
                parts = [self._inputs_of(part) for part in node.parts(self._cookbook.terms)]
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
            if name not in patch.known:
                term = self._cookbook.terms.get(name)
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
                if node not in self._regionals:
                    values, places = self._sampled(arguments[0]), (self.sample.lines, self.sample.pixels)
                    self._regionals[node] = Regional(values, *places, self._region, _percent(node))
                return self._regionals[node].at(patch.lines, patch.pixels)
        given = [self._value(argument, patch) for argument in arguments]
        if palette := self._cookbook.palettes.get(name):
            return palette.colours(given[0])
        apply = OPERATORS.get(name) or FUNCTIONS[name].apply
        assert apply
        return apply(*given)

    def _sampled(self, node: Node) -> Array:
        return np.broadcast_to(self._value(node, self.sample), self.sample.shape)

    def _percentile(self, node: Node, percent: float) -> Array:
        if (node, percent) not in self._percentiles:
            self._percentiles[node, percent] = percentile(self._sampled(node).ravel(), percent)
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
        """A side with no share need not have a value, so most patches work out only day or only night."""
        share = np.clip(self._value(arguments[2], patch), 0, 1)
        if (least := share.min()) == share.max() and least in (0, 1):
            return self._value(arguments[int(least)], patch)
        a, b = (self._value(side, patch) for side in arguments[:2])
        mixed = a + (b - a) * share
        return np.where(share == 0, a, np.where(share == 1, b, mixed)) if np.isnan(mixed).any() else mixed


def _percent(call: Node) -> float:
    assert call.arguments[1].value is not None
    return float(call.arguments[1].value)
