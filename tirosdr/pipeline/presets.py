"""Presets: the receiver's settings by link, in a small TOML file that the window and the commands share.

It holds ``format_version``, and a table for each link with lines such as ``video.bandwidth_hz = 1400``.
"""

import json
import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from recordings.errors import InputError
from tirosdr.common.files import config_folder, read_versioned, write_atomically

FORMAT_VERSION = 1
SUFFIX = ".toml"
_NAME = re.compile(r"\w([\w .,+()-]{0,78}[\w)])?")  # What makes a file name on every system.
_BARE_KEY = re.compile(r"[A-Za-z0-9_-]+")

Preset = dict[str, dict[str, float]]


def preset_names() -> list[str]:
    """List the presets that are saved by name."""
    names = (path.stem for path in (config_folder() / "presets").glob(f"*{SUFFIX}"))
    return sorted(filter(_NAME.fullmatch, names), key=str.casefold)


def preset_path(name_or_path: str | os.PathLike[str]) -> Path:
    """Return a preset's file. Text is a name, unless it holds a slash or ends in ``.toml``."""
    text = os.fspath(name_or_path)
    if not isinstance(name_or_path, str) or text.lower().endswith(SUFFIX) or "/" in text or os.sep in text:
        return Path(text).expanduser()
    if not _NAME.fullmatch(text):
        raise InputError(f"'{text}' cannot name a preset. Use up to 80 letters, digits, spaces and hyphens.")
    return config_folder() / "presets" / f"{text}{SUFFIX}"


def load_preset(name_or_path: str | os.PathLike[str]) -> Preset:
    """Return values by link and setting. The receiver that takes them checks their names and ranges."""
    path = preset_path(name_or_path)
    if path.parent == config_folder() / "presets" and not os.path.lexists(path):
        saved = ", ".join(preset_names()) or "none yet"
        raise InputError(f"There is no preset '{path.stem}'. Saved presets: {saved}.")
    document = read_versioned(path, "a preset", FORMAT_VERSION)
    try:
        return _parse(document)
    except ValueError as error:
        raise InputError(f"The preset {path} cannot be used: {error}.") from None


def save_preset(name_or_path: str | os.PathLike[str], preset: Mapping[str, Mapping[str, float]]) -> Path:
    """Write the preset, in place of any earlier one, and return where it is."""
    lines = ["# A tirosdr preset. 'tirosdr settings' explains the names."]
    lines.append(f"format_version = {FORMAT_VERSION}")
    for link, settings in preset.items():
        lines += ["", f"[{_key(link)}]"]
        lines += [f"{_key(name)} = {float(value)!r}".removesuffix(".0") for name, value in settings.items()]
    path = preset_path(name_or_path)
    try:
        write_atomically(path, "\n".join(lines) + "\n")
    except OSError as error:
        raise InputError(f"The preset {path} cannot be written: {error.strerror}.") from None
    return path


def _key(name: str) -> str:
    return ".".join(part if _BARE_KEY.fullmatch(part) else json.dumps(part) for part in name.split("."))


def _parse(document: dict[str, Any]) -> Preset:
    preset: Preset = {}
    for link, table in document.items():
        if not isinstance(table, dict):
            raise ValueError(f"'{link}' must stand under the name of a link, such as [apt]")
        preset.setdefault(link.lower(), {}).update(_numbers(table))
    return preset


def _numbers(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, float]]:
    """TOML reads the dot in a setting's name as a table within a table."""
    for key, value in table.items():
        name = prefix + key.lower()
        if isinstance(value, dict):
            yield from _numbers(value, f"{name}.")
        elif type(value) in (int, float) and abs(value) < 1e300:  # Also false for NaN.
            yield name, float(value)
        else:
            raise ValueError(f"{name} must be a plain number such as 2400 or 2.4e3, not {value!r}")
