"""Presets: the receiver's settings by link, in a small TOML file that the window and the commands share.

It holds ``format_version``, and a table for each link with lines such as ``video.bandwidth_hz = 1400``.
"""

import codecs
import json
import os
import re
import tomllib
import uuid
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import platformdirs

from recordings.errors import InputError

FORMAT_VERSION = 1
SUFFIX = ".toml"
MOST_BYTES = 1 << 20
_NAME = re.compile(r"\w([\w .,+()-]{0,78}[\w)])?")
"""What makes a file name on every system."""
_BARE_KEY = re.compile(r"[A-Za-z0-9_-]+")

Preset = dict[str, dict[str, float]]


def config_folder() -> Path:
    """Where presets and the window's memory are kept."""
    chosen = os.environ.get("TIROSDR_CONFIG")
    return Path(chosen) if chosen else platformdirs.user_config_path("tirosdr", appauthor=False)


def preset_names() -> list[str]:
    """Those that are saved by name."""
    names = (path.stem for path in (config_folder() / "presets").glob(f"*{SUFFIX}"))
    return sorted(filter(_NAME.fullmatch, names), key=str.casefold)


def preset_path(name_or_path: str | os.PathLike[str]) -> Path:
    """Text is a name, unless it holds a slash or ends in ``.toml``."""
    text = os.fspath(name_or_path)
    if not isinstance(name_or_path, str) or text.lower().endswith(SUFFIX) or "/" in text or os.sep in text:
        return Path(text).expanduser()
    if not _NAME.fullmatch(text):
        raise InputError(f"'{text}' cannot name a preset. Use up to 80 letters, digits, spaces and hyphens.")
    return config_folder() / "presets" / f"{text}{SUFFIX}"


def load_preset(name_or_path: str | os.PathLike[str]) -> Preset:
    """Values by link and setting. Their names and ranges are checked by the receiver that takes them."""
    path = preset_path(name_or_path)
    try:
        with path.open("rb") as file:
            data = file.read(MOST_BYTES + 1)
    except OSError as error:
        if isinstance(error, FileNotFoundError) and path.parent == config_folder() / "presets":
            saved = ", ".join(preset_names()) or "none yet"
            raise InputError(f"There is no preset '{path.stem}'. Saved presets: {saved}.") from None
        raise InputError(f"The preset {path} cannot be opened: {error.strerror}.") from None
    try:
        return _parse(data)
    except ValueError as error:
        raise InputError(f"The preset {path} cannot be used: {error}.") from None


def save_preset(name_or_path: str | os.PathLike[str], preset: Mapping[str, Mapping[str, float]]) -> Path:
    """Write the preset, in place of any earlier one, and return where it is."""
    lines = [
        "# A tirosdr preset. 'tirosdr settings' explains the names.",
        f"format_version = {FORMAT_VERSION}",
    ]
    for link, settings in preset.items():
        lines += ["", f"[{_key(link)}]"]
        lines += [f"{_key(name)} = {float(value)!r}".removesuffix(".0") for name, value in settings.items()]
    path = preset_path(name_or_path)
    try:
        write_atomically(path, "\n".join(lines) + "\n")
    except OSError as error:
        raise InputError(f"The preset {path} cannot be written: {error.strerror}.") from None
    return path


def write_atomically(path: Path, text: str) -> None:
    """A crash or a full disk leaves the old file or the new one, and never half of either."""
    path = path.resolve()  # A link to a file stays a link.
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{uuid.uuid4().hex}.part")
    try:
        with draft.open("x", encoding="utf-8") as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _key(name: str) -> str:
    return ".".join(part if _BARE_KEY.fullmatch(part) else json.dumps(part) for part in name.split("."))


def _parse(data: bytes) -> Preset:
    if len(data) > MOST_BYTES:
        raise ValueError("it is far too large to be a preset")
    try:
        document = tomllib.loads(_text(data))
    except (tomllib.TOMLDecodeError, UnicodeError, RecursionError) as error:
        raise ValueError(f"it is not TOML. {error}") from None
    version = document.pop("format_version", None)
    if type(version) is not int or version < 1:
        raise ValueError(f"it must begin with the line 'format_version = {FORMAT_VERSION}'")
    if version > FORMAT_VERSION:
        raise ValueError(
            f"its format_version is {version}, and this tirosdr reads up to {FORMAT_VERSION}. Upgrade tirosdr"
        )
    preset: Preset = {}
    for link, table in document.items():
        if not isinstance(table, dict):
            raise ValueError(f"'{link}' must stand under the name of a link, such as [apt]")
        preset.setdefault(link.lower(), {}).update(_numbers(table))
    return preset


def _text(data: bytes) -> str:
    """Windows editors add a byte-order mark or save UTF-16. A legacy code page can only be in comments."""
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif b"\0" in data[:2]:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    else:
        encoding = "utf-8-sig"
    return "\n".join(data.decode(encoding, "replace").removesuffix("\x1a").splitlines())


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
