"""Composites, and the terms and palettes that they share: ours, and a user's on top."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

from recordings.errors import InputError
from tirosdr import registry
from tirosdr.common.files import read_versioned
from tirosdr.products.formulas.functions import FUNCTIONS, MANY, Scale
from tirosdr.products.formulas.parsing import FormulaError, Node, colour_of, parse
from tirosdr.products.imagers import INPUTS

FORMAT_VERSION = 1
MAX_BYTES = 1 << 17
MAX_ENTRIES = 200
SETS = ("all", "default", "none")
_SECTIONS = ("composites", "terms", "palettes")
_KEYS: dict[str, type] = {"formula": object, "title": str, "also": list, "bar": dict}
_KEYS |= dict.fromkeys(("by_day", "calibrated", "dark_lines"), bool)
_KINDS = {str: "text in quotes", list: "a list", bool: "true or false", dict: "a table"}
_FILE_NAME, _WORD = re.compile(r"[a-z0-9][a-z0-9_-]{0,39}"), re.compile(r"[a-z][a-z0-9_]{0,39}")


class ColourBar(NamedTuple):
    """The colour bar under a picture."""

    scale: Scale
    label: str


class CompositeDefinition(NamedTuple):
    """A composite's formula, with its names and conditions."""

    name: str
    title: str
    formula: Node
    also: tuple[str, ...]  # Other names by which people ask for it.
    by_day: bool
    calibrated: bool  # Whether it would mislead if made from counts.
    bar: ColourBar | None
    dark_lines: bool
    own: bool  # Whether it is the user's.


@dataclass
class CompositeLibrary:
    """The composites, terms and palettes that are known."""

    definitions: dict[str, CompositeDefinition] = field(default_factory=dict)
    terms: dict[str, Node] = field(default_factory=dict)
    palettes: dict[str, Scale] = field(default_factory=dict)

    def definition(self, name: str) -> CompositeDefinition:
        known = {_plain(other): each for each in self.definitions.values() for other in each.also}
        known |= {_plain(each.name): each for each in self.definitions.values()}
        if definition := self.definitions.get(name) or known.get(_plain(name)):
            return definition
        from tirosdr.products.formulas.checking import suggestion

        guess = suggestion(name.lower(), self.definitions)
        raise InputError(f"There is no composite '{name}'.{guess} 'tirosdr composites' lists them.")


@cache
def built_in() -> CompositeLibrary:
    """Read the missions' own composites, and then the general ones."""
    book = CompositeLibrary()
    for path in (*registry.files("composites.toml"), Path(__file__).with_name("composites.toml")):
        book = _Reader(path, book, own=False).read()
    return book


def with_file(path: Path, base: CompositeLibrary) -> CompositeLibrary:
    return _Reader(path, base, own=True).read()


def _plain(name: str) -> str:
    return re.sub(r"[\s_-]", "", name.lower()).replace("color", "colour")


class _Reader:
    def __init__(self, path: Path, base: CompositeLibrary, own: bool) -> None:
        self._path, self._own = path, own
        self._book = CompositeLibrary(dict(base.definitions), dict(base.terms), dict(base.palettes))

    def read(self) -> CompositeLibrary:
        content, book = self._content(), self._book
        definitions, terms, palettes = (content.get(section, {}) for section in _SECTIONS)
        for name, stops in palettes.items():
            book.palettes[self._free(f"palettes.{name}", book.terms)] = self._scale(name, stops)
        taken = {*book.terms, *book.palettes}
        # A term sees only those above it, so none can go round in a circle, and none can change ours.
        for name, formula in terms.items():
            book.terms[self._free(f"terms.{name}", taken)] = self._formula(f"terms.{name}", formula)
            taken.add(name.lower())
        for name, table in definitions.items():
            book.definitions[name.lower()] = self._definition(name, table)
        return book

    def _mistake(self, key: str, what: str) -> InputError:
        return InputError(f"In {self._path}, {key}{what}")

    def _content(self) -> dict[str, Any]:
        content = read_versioned(self._path, "a file of composites", FORMAT_VERSION, MAX_BYTES)
        for name, section in content.items():
            if name not in _SECTIONS or not isinstance(section, dict):
                raise self._mistake(name, f" is not one of the tables {', '.join(_SECTIONS)}.")
            if len(section) > MAX_ENTRIES:
                raise self._mistake(name, f" has more than {MAX_ENTRIES} entries. Keep some in another file.")
        return content

    def _free(self, key: str, taken: Iterable[str]) -> str:
        name = key.partition(".")[2].lower()
        if not _WORD.fullmatch(name):
            raise self._mistake(key, " needs a name of letters, digits and _ that begins with a letter.")
        if name in taken or name in INPUTS or name in FUNCTIONS.keys() - {"classify"}:
            raise self._mistake(key, " has a name that is in use already. Choose another.")
        return name

    def _scale(self, name: str, given: Any) -> Scale:
        try:
            stops = [(float(value), colour_of(colour)) for value, colour in given]
        except (TypeError, ValueError, OverflowError):
            stops = []
        valid = [(value, (rgb[0], rgb[1], rgb[2])) for value, rgb in stops if rgb and abs(value) < 1e9]
        if not 2 <= len(valid) == len(stops) or any(b[0] - a[0] < 1e-9 for a, b in pairwise(valid)):
            example = '[[0, "#000040"], [1, "#ffffff"]]'
            raise self._mistake(f"palettes.{name}", f" must be rising values with colours, as {example}.")
        return Scale(valid)

    def _definition(self, name: str, table: Any) -> CompositeDefinition:
        key = f"composites.{name}"
        if not _FILE_NAME.fullmatch(name.lower()) or name.lower() in SETS:
            raise self._mistake(key, f" needs a name of letters, digits, - and _, but not {', '.join(SETS)}.")
        if name.lower().endswith(("equirectangular", "mercator", "stereographic")):
            raise self._mistake(key, " has a name that ends as those of maps do. Choose another.")
        table = table if isinstance(table, dict) else {"formula": table}
        for entry, value in table.items():
            if entry not in _KEYS:
                raise self._mistake(f"{key}.{entry}", f" is not one of the keys {', '.join(_KEYS)}.")
            if not isinstance(value, _KEYS[entry]):
                raise self._mistake(f"{key}.{entry}", f" must be {_KINDS[_KEYS[entry]]}.")
        return CompositeDefinition(
            name.lower(),
            table.get("title", name),
            self._formula(f"{key}.formula", table.get("formula")),
            tuple(map(str, table.get("also", ()))),
            table.get("by_day", False),
            table.get("calibrated", False),
            self._bar(f"{key}.bar", table["bar"]) if "bar" in table else None,
            table.get("dark_lines", False),
            own=self._own,
        )

    def _bar(self, key: str, table: Mapping[str, Any]) -> ColourBar:
        scale = self._book.palettes.get(str(table.get("palette")).lower())
        if not scale or set(table) - {"palette", "label"}:
            names = ", ".join(self._book.palettes)
            raise self._mistake(key, f' must be {{ palette = "NAME", label = "TEXT" }}, with one of {names}.')
        return ColourBar(scale, str(table.get("label", "")))

    def _formula(self, key: str, given: Any) -> Node:
        """Parse a formula. A list is short for ``first`` of its formulas."""
        if isinstance(given, list) and 0 < len(given) <= MANY and all(isinstance(one, str) for one in given):
            return Node("first", tuple(self._formula(f"{key}[{n}]", one) for n, one in enumerate(given, 1)))
        if not isinstance(given, str) or not given.strip():
            raise self._mistake(key, f" must be a formula in quotes, or a list of up to {MANY}.")
        try:
            node = parse(given)
            if self._own:  # The tests check ours, so that a short decode need not.
                from tirosdr.products.formulas.checking import check

                check(node, self._book.terms, self._book.palettes)
            return node
        except FormulaError as mistake:
            excerpt = " ".join(given[mistake.place :][:24].split())
            place = f"letter {mistake.place + 1} ('{excerpt}')" if excerpt else "its end"
            stop = "" if str(mistake)[-1] in ".?" else "."
            raise self._mistake(key, f", at {place}: {mistake}{stop}") from None
