"""Reading a TOML file that a person wrote, so that every mistake names its key and its cause."""

import difflib
import json
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Self

from recordings.errors import InputError
from tirosdr.common.files import read_toml


class Table(ABC):
    """A TOML table whose values are checked as they are read."""

    content: Mapping[str, Any]

    def __contains__(self, key: str) -> bool:
        return key in self.content

    @abstractmethod
    def wrong(self, key: str, wanted: str) -> InputError:
        """Make the error which says what the value must be."""

    def flag(self, key: str, default: bool | None = False) -> bool:
        return self._required(key, bool, default, "true or false, without quotes")

    def _value(self, key: str, kind: Any, default: Any, wanted: str) -> Any:
        if key in self and not isinstance(self.content[key], kind):
            raise self.wrong(key, wanted)
        return self.content.get(key, default)

    def _required(self, key: str, kind: Any, default: Any, wanted: str) -> Any:
        if (value := self._value(key, kind, default, wanted)) is None:
            raise self.wrong(key, wanted)
        return value


class ConfigTable(Table):
    """A table of a configuration. It refuses unknown keys, and gives a default for what is left out."""

    def __init__(self, path: Path, prefix: str, content: dict[str, Any], known: Sequence[str]) -> None:
        self.path, self._prefix, self.content = path, prefix, content
        for key in (key for key in content if key not in known):
            close = difflib.get_close_matches(key.lower(), known, 1)
            hint = f"Did you mean {close[0]}?" if close else f"The keys here are {', '.join(known)}."
            raise self.mistake(key, f"there is no such key. {hint}")

    @classmethod
    def of_file(cls, path: Path, known: Sequence[str]) -> Self:
        return cls(path, "", read_toml(path, "a configuration"), known)

    def mistake(self, key: str, cause: str) -> InputError:
        return InputError(f"{self.path}: {self._prefix}{key}: {cause}")

    @contextmanager
    def blaming(self, key: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise self.mistake(key, str(error)) from None

    def table(self, key: str, known: Sequence[str]) -> "ConfigTable":
        content = self._value(key, dict, {}, f"a table, headed [{key}]")
        return ConfigTable(self.path, f"{self._prefix}{key}.", content, known)

    def tables(self, key: str, known: Sequence[str]) -> list["ConfigTable"]:
        """Return an array of tables. Messages count them from 1."""
        contents = self._list(key, dict, f"tables, each headed [[{key}]]")
        return [ConfigTable(self.path, f"{key}[{n}].", each, known) for n, each in enumerate(contents, 1)]

    def text(self, key: str) -> str | None:
        text = self._value(key, str, None, "text in quotes")
        if text is not None and (not text.strip() or "\0" in text):
            raise self.wrong(key, "text that says something, or be left out")
        if text and "\ufffd" in text:
            raise self.mistake(key, "it has a letter that cannot be read. Save the file as UTF-8.")
        return text and text.strip()

    def texts(self, key: str) -> list[str]:
        """Return a list of texts. A single text counts as a list."""
        if isinstance(self.content.get(key), str):
            return [self.content[key]]
        return self._list(key, str, 'a list of texts, as ["a", "b"]')

    def beside(self, name: str) -> Path:
        """Resolve a path from the file's folder, since a service has no useful working folder."""
        try:
            return self.path.absolute().parent / Path(name).expanduser()
        except RuntimeError:
            raise InputError(f"There is no home folder for '{name}'.") from None

    def number(self, key: str, low: float = -math.inf, high: float = math.inf) -> float | None:
        limits = f" from {low:g} to {high:g}" if math.isfinite(high) else ""
        wanted = f"a number{limits}, without quotes"
        value = self._value(key, int | float, None, wanted)
        if value is not None and not _is_number(value, low, high):
            raise self.wrong(key, wanted.removesuffix(", without quotes"))
        return value if value is None else float(value)

    def number_or(self, key: str, default: float, low: float, high: float) -> float:
        return default if (value := self.number(key, low, high)) is None else value

    def pair(self, key: str, example: str) -> tuple[float, float] | None:
        wanted = f"two angles, as {example}"
        values = self._list(key, int | float, wanted)
        if key in self and not (len(values) == 2 and all(_is_number(value, -720, 720) for value in values)):
            raise self.wrong(key, wanted)
        return (values[0], values[1]) if values else None

    def numbers(self, key: str, example: str) -> dict[str, float]:
        """Return numbers by name. TOML reads a dot in a name as a table within the table."""
        named = dict(_flattened(self._value(key, dict, {}, f"a table, as {example}")))
        if not all(_is_number(value) for value in named.values()):
            raise self.wrong(key, f"a table of numbers, as {example}")
        return named

    def _list(self, key: str, kind: Any, wanted: str) -> list[Any]:
        values: list[Any] = self._value(key, list, [], wanted)
        if not all(isinstance(value, kind) for value in values):
            raise self.wrong(key, wanted)
        return values

    def wrong(self, key: str, wanted: str) -> InputError:
        given = json.dumps(self.content[key], default=str, ensure_ascii=False)
        return self.mistake(key, f"it must be {wanted}, not {given[:80]}.")


def _is_number(value: object, low: float = -math.inf, high: float = math.inf) -> bool:
    is_plain = isinstance(value, int | float) and not isinstance(value, bool)
    return is_plain and max(low, -1e300) <= value <= min(high, 1e300)  # type: ignore[operator]


def _flattened(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        yield from (
            _flattened(value, f"{prefix}{key}.") if isinstance(value, dict) else [(prefix + key, value)]
        )
