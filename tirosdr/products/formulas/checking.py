"""Finding a formula's mistakes before any pass is decoded."""

import difflib
from collections.abc import Collection, Iterable, Mapping

from tirosdr.products.formulas.classifier import CLASSES
from tirosdr.products.formulas.functions import FUNCTIONS, OPERATORS, Function
from tirosdr.products.formulas.parsing import FormulaError, Node
from tirosdr.products.imagers import INPUTS

MAX_LEVELS, MAX_STEPS = 120, 2000  # Of a formula with all its terms.


def suggestion(name: str, known: Iterable[str]) -> str:
    return "".join(f" Did you mean '{near}'?" for near in difflib.get_close_matches(name, known, 1))


def check(formula: Node, terms: Mapping[str, Node], palettes: Collection[str]) -> None:
    seen: dict[Node, tuple[bool, int]] = {}

    def walk(node: Node) -> tuple[bool, int]:
        """Say whether it is a colour, and how deep it goes."""
        if node.value is not None:
            return node.value.ndim == 3, 1
        if node not in seen:
            name, parts = node.name, [walk(part) for part in node.parts(terms)]
            coloured = any(colour for colour, _ in parts)
            if name.partition(".")[0] == "classify" and name not in CLASSES:
                known = ", ".join(each.partition(".")[2] for each in CLASSES)
                raise FormulaError(f"classify takes one of {known}", node.place)
            if not parts and name not in (*INPUTS, *CLASSES):
                guess = suggestion(name, [*INPUTS, *terms])
                raise FormulaError(f"'{name}' is not a band, nor a term above this one.{guess}", node.place)
            if node.arguments and name not in OPERATORS:
                _check_call(node, coloured, palettes)
            coloured = name in ("rgb", "marble") or name in palettes or (coloured and name != "luma")
            seen[node] = coloured, 1 + max((depth for _, depth in parts), default=0)
        return seen[node]

    if walk(formula)[1] > MAX_LEVELS or len(seen) > MAX_STEPS:
        raise FormulaError(
            f"with its terms it has over {MAX_LEVELS} levels or {MAX_STEPS} steps. Simplify it"
        )


def _check_call(node: Node, coloured: bool, palettes: Collection[str]) -> None:
    name = node.name
    function = Function(f"{name}(value)", takes_colour=False) if name in palettes else FUNCTIONS.get(name)
    if not function:
        guess = suggestion(name, [*FUNCTIONS, *palettes])
        raise FormulaError(f"'{name}' is not a function or a palette.{guess}", node.place)
    if len(node.arguments) not in function.counts:
        raise FormulaError(f"it must be written {function.usage}", node.place)
    if coloured and not function.takes_colour:
        raise FormulaError(f"{function.usage} cannot take a colour. Make it grey with luma()", node.place)
    percent = node.arguments[-1].value
    if "percent)" in function.usage and (percent is None or not 0 <= percent <= 100):
        raise FormulaError("the percent must be a plain number from 0 to 100", node.arguments[-1].place)
