"""The data files: satellites and coefficients, ours and the user's on top.

Every file has tables named ``[section.satellite]``, where a section is ``satellites`` or an instrument.
"""

import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from frames.frame import Array
from recordings.errors import InputError
from tirosdr.common.files import read_versioned

FORMAT_VERSION = 1
MOST_BYTES = 1 << 24
DATA = Path(__file__).parents[1] / "data"


@dataclass(frozen=True)
class Table:
    """A table whose mistakes name their key, since a user may have written it."""

    name: str
    content: Mapping[str, Any]

    def __contains__(self, key: str) -> bool:
        return key in self.content

    def table(self, key: str) -> "Table":
        if not isinstance(self.content.get(key), dict):
            raise self.mistake(key, "a table")
        return Table(f"{self.name}.{key}", self.content[key])

    def text(self, key: str, default: str | None = None) -> str:
        if not isinstance(value := self.content.get(key, default), str):
            raise self.mistake(key, "text")
        return value

    def number(self, key: str, default: float | None = None) -> float:
        return default if default is not None and key not in self else float(self.numbers(key, ()))

    def numbers(self, key: str, shape: Sequence[int | None] = (None,)) -> Array:
        """None in the shape allows any length."""
        try:
            values = np.array(self.content.get(key), float)
        except (TypeError, ValueError, OverflowError):
            values = np.array(np.nan)
        fits = values.ndim == len(shape) and all(
            n in (None, m) for n, m in zip(shape, values.shape, strict=True)
        )
        if not (fits and values.size and np.isfinite(values).all()):
            lists = " of ".join(f"{n or 'some'} lists" for n in shape[:-1]) + " of " * (len(shape) > 1)
            raise self.mistake(key, f"{lists}{shape[-1] or 'some'} numbers" if shape else "a number")
        return values

    def mistake(self, key: str, wanted: str) -> InputError:
        return InputError(f"In the coefficients, {self.name}.{key} must be {wanted}. Mend the file given.")


@dataclass(frozen=True)
class Catalogue:
    own: Mapping[str, Any] = field(default_factory=dict)
    """The user's file."""

    @classmethod
    def with_file(cls, path: Path | None) -> "Catalogue":
        return cls() if path is None else cls(_read_own(path))

    def section(self, name: str) -> Table:
        return Table(name, _merged(_builtin(name), self.own.get(name, {})))

    def coefficients(self, instrument: str, satellite: str | None) -> Table | None:
        section = self.section(instrument)
        return section.table(satellite) if satellite and satellite in section else None


def _files() -> dict[str, Path]:
    return {path.stem: path for path in (DATA / "satellites.toml", *DATA.parent.glob("[im]*s/**/*.toml"))}


@cache
def _builtin(section: str) -> dict[str, Any]:
    path = _files().get(section)
    return tomllib.loads(path.read_text(encoding="utf-8"))[section] if path else {}


def _merged(ours: Mapping[str, Any], theirs: Mapping[str, Any]) -> dict[str, Any]:
    both = {key for key in theirs if isinstance(theirs[key], dict) and isinstance(ours.get(key), dict)}
    return {**ours, **theirs, **{key: _merged(ours[key], theirs[key]) for key in both}}


def _read_own(path: Path) -> dict[str, Any]:
    content = read_versioned(path, "a file of coefficients", FORMAT_VERSION, MOST_BYTES)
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
