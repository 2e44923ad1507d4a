"""From a formula's text to a tree. Python's grammar reads it, but only the forms below are let through."""

import ast
import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from dsp.arrays import Array
from tirosdr.products.formulas.functions import OPERATORS

MAX_LETTERS = 2000
MAX_DEPTH = 40
_COLOUR = re.compile(r"#[0-9a-fA-F]{6}")
_STRAY = re.compile(r"""(['"])#\w*\1|(?P<stray>[^\w\s.,()<>=!*/+-])""", re.ASCII)
_HINTS = {"^": "Write a power as **", "?": "Write where(test, a, b)", "#": "Write a colour as '#1040a0'"}
_HINTS |= dict.fromkeys("–—−×÷‘’", "Type it again as a plain - * / or '")


class FormulaError(ValueError):
    """A mistake in a formula, and where it is."""

    def __init__(self, what: str, place: int = 0) -> None:
        super().__init__(what)
        self.place = place  # The letter of the formula at which it is, from 0.


@dataclass(frozen=True, eq=False)
class Node:
    """A constant if it has a value, a call if it has arguments, and otherwise a name."""

    name: str = ""
    arguments: tuple["Node", ...] = ()
    value: Array | None = None
    place: int = 0

    def parts(self, terms: Mapping[str, "Node"]) -> tuple["Node", ...]:
        return self.arguments or ((terms[self.name],) if self.name in terms else ())


def parse(text: str) -> Node:
    """Parse a formula. Three values with commas between them are red, green and blue."""
    if len(text) > MAX_LETTERS:
        raise FormulaError(
            f"it is longer than {MAX_LETTERS} letters. Move parts of it to [terms]", MAX_LETTERS
        )
    text = re.sub(r"\s", " ", text)
    for match in _STRAY.finditer(text):
        if stray := match["stray"]:
            raise FormulaError(
                f"{stray!r} has no meaning here. {_HINTS.get(stray, 'Remove it')}", match.start()
            )
    indent = len(text) - len(text.lstrip())
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(text.strip(), mode="eval").body
    except SyntaxError as error:
        why = error.msg if "closed" in error.msg or "unmatched" in error.msg else "it cannot be read here"
        raise FormulaError(why, indent + (error.offset or len(text.strip()) + 1) - 1) from None
    except (RecursionError, MemoryError):
        raise FormulaError(f"it is more than {MAX_DEPTH} levels deep. Move parts of it to [terms]") from None
    return _node(tree, indent, 1)


def colour_of(text: object) -> tuple[int, ...] | None:
    return tuple(bytes.fromhex(text[1:])) if isinstance(text, str) and _COLOUR.fullmatch(text) else None


def _node(tree: ast.expr, indent: int, depth: int) -> Node:
    place = indent + tree.col_offset
    if depth > MAX_DEPTH:
        raise FormulaError(f"it is more than {MAX_DEPTH} levels deep. Move parts of it to [terms]", place)

    def call(name: str, *arguments: ast.expr) -> Node:
        return Node(name, tuple(_node(each, indent, depth + 1) for each in arguments), place=place)

    match tree:
        case ast.Constant(value=int(number) | float(number)) if abs(number) < 1e30:
            return Node(value=np.array(number, np.float32), place=place)
        case ast.Constant(value=str(text)) if colour := colour_of(text):
            return Node(value=np.array(colour, np.float32).reshape(3, 1, 1) / 255, place=place)
        case ast.Constant():
            raise FormulaError("this is neither a usual number nor a colour such as '#1040a0'", place)
        case ast.Name(id=name):
            return Node(name.lower(), place=place)
        case ast.Call(func=ast.Name(id=name), args=[ast.Name(id=kind)]) if name.lower() == "classify":
            return Node(f"classify.{kind.lower()}", place=place)
        case ast.Call(func=ast.Name(id=name), args=[_, *_] as arguments, keywords=[]):
            return call(name.lower(), *arguments)
        case ast.Tuple(elts=parts):
            return call("rgb", *parts) if parts else Node("()", place=place)
        case ast.IfExp(test=test, body=yes, orelse=no):
            return call("where", test, yes, no)
        case ast.UnaryOp(op=sign, operand=value) if type(sign).__name__ in OPERATORS:
            return call(type(sign).__name__, value)
        case ast.BoolOp(op=word, values=values):
            return call(type(word).__name__, *values)
        case ast.BinOp(left=left, op=operator, right=right) if type(operator).__name__ in OPERATORS:
            return call(type(operator).__name__, left, right)
        case ast.Compare(left=left, ops=[test], comparators=[right]) if type(test).__name__ in OPERATORS:
            return call(type(test).__name__, left, right)
        case ast.Compare(ops=[_, _, *_]):
            raise FormulaError("comparisons cannot be chained. Write a < b and b < c", place)
    raise FormulaError("only numbers, colours, names, arithmetic, comparisons and calls are allowed", place)
