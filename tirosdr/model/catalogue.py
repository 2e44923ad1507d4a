"""The data files: satellites and coefficients, ours and the user's on top.

Every file has tables named ``[section.satellite]``, where a section is ``satellites`` or an instrument.
"""

import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from dsp.arrays import Array
from recordings.errors import InputError
from tirosdr import registry
from tirosdr.common.files import read_versioned
from tirosdr.common.tables import Table

FORMAT_VERSION = 1
MAX_BYTES = 1 << 24


@dataclass(frozen=True)
class Coefficients(Table):
    """A table of coefficients. Its errors name their key, since a user may have written it."""

    name: str
    content: Mapping[str, Any]

    def table(self, key: str) -> "Coefficients":
        return Coefficients(f"{self.name}.{key}", self._required(key, dict, None, "a table"))

    def text(self, key: str, default: str | None = None) -> str:
        return self._required(key, str, default, "text")

    def number(self, key: str, default: float | None = None) -> float:
        return default if default is not None and key not in self else float(self.numbers(key, ()))

    def day(self, key: str) -> date | None:
        day = self.content.get(key)
        if day is not None and not isinstance(day, date):
            raise self.wrong(key, "a date, as 2009-02-05")
        return day and date.fromordinal(day.toordinal())

    def numbers(self, key: str, shape: Sequence[int | None] = (None,)) -> Array:
        """Return an array of this shape, in which None allows any length."""
        try:
            values = np.array(self.content.get(key), float)
        except (TypeError, ValueError, OverflowError):
            values = np.array(np.nan)
        fits = values.ndim == len(shape) and all(
            n in (None, m) for n, m in zip(shape, values.shape, strict=True)
        )
        if not (fits and values.size and np.isfinite(values).all()):
            lists = "".join(f"{n or 'some'} lists of " for n in shape[:-1])
            raise self.wrong(key, f"{lists}{shape[-1] or 'some'} numbers" if shape else "a number")
        return values

    def wrong(self, key: str, wanted: str) -> InputError:
        return InputError(f"In the coefficients, {self.name}.{key} must be {wanted}. Mend the file given.")


@dataclass(frozen=True)
class Catalogue:
    """Our satellites and coefficients, with those of the user's file on top."""

    own: Mapping[str, Any] = field(default_factory=dict)  # The user's file.

    @classmethod
    def with_file(cls, path: Path | None) -> "Catalogue":
        return cls() if path is None else cls(_read_own(path))

    def section(self, name: str) -> Coefficients:
        return Coefficients(name, _merged(_builtin(name), self.own.get(name, {})))

    def coefficients(self, instrument: str, satellite: str | None) -> Coefficients | None:
        section = self.section(instrument)
        return section.table(satellite) if satellite and satellite in section else None


BUILT_IN = Catalogue()


@cache
def _files() -> dict[str, Path]:
    """Return the file of each section. An instrument's coefficients are in a file that has its name."""
    return {path.stem: path for path in registry.files("*.toml") if path.stem != "composites"}


@cache
def mission_tables() -> dict[str, dict[str, Any]]:
    """Return each mission's ``satellites.toml``. docs/developing/contributing.md describes its tables."""
    paths = registry.files("satellites.toml")
    return {registry.mission_of(path): tomllib.loads(path.read_text(encoding="utf-8")) for path in paths}


@cache
def _builtin(section: str) -> dict[str, Any]:
    if section == "satellites":
        return {name: each for tables in mission_tables().values() for name, each in tables[section].items()}
    path = _files().get(section)
    return tomllib.loads(path.read_text(encoding="utf-8"))[section] if path else {}


def _merged(ours: Mapping[str, Any], theirs: Mapping[str, Any]) -> dict[str, Any]:
    both = {key for key in theirs if isinstance(theirs[key], dict) and isinstance(ours.get(key), dict)}
    return {**ours, **theirs, **{key: _merged(ours[key], theirs[key]) for key in both}}


def _read_own(path: Path) -> dict[str, Any]:
    content = read_versioned(path, "a file of coefficients", FORMAT_VERSION, MAX_BYTES)
    for name, section in content.items():
        if name not in _files() or not isinstance(section, dict):
            raise InputError(
                f"{path} has '{name}', which is not one of the tables {', '.join(sorted(_files()))}."
            )
        for satellite, table in section.items():
            if isinstance(table, dict) and name != "satellites":
                table.setdefault("origin", path.name)
            elif not isinstance(table, dict):
                raise InputError(f"In {path}, {name}.{satellite} must be a table for one satellite.")
    return content
