"""The small files that a user keeps, such as presets and configuration: where they are, and how they open."""

import os
import re
import tomllib
import unicodedata
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

import platformdirs

from recordings.errors import InputError
from recordings.text import decoded

if TYPE_CHECKING:
    from filelock import BaseFileLock

MAX_BYTES = 1 << 20


def config_folder() -> Path:
    """Return the folder for presets, composites, the location and the window's state."""
    return _chosen_folder() or platformdirs.user_config_path("tirosdr", appauthor=False)


def data_folder() -> Path:
    """Return the folder for orbits, and for live passes until they are saved."""
    return _chosen_folder() or platformdirs.user_data_path("tirosdr", appauthor=False)


def _chosen_folder() -> Path | None:
    return Path(chosen) if (chosen := os.environ.get("TIROSDR_CONFIG")) else None


def read_whole(path: Path, what: str, max_bytes: int = MAX_BYTES) -> bytes:
    """Read a small file. The limit keeps a recording that was named by mistake out of the memory."""
    try:
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"{path} cannot be opened: {error.strerror}. Check its name.") from None
    if len(data) > max_bytes:
        raise InputError(f"{path} is too large to be {what}. The limit is {max_bytes:,} bytes.")
    return data


def read_toml(path: Path, what: str, max_bytes: int = MAX_BYTES) -> dict[str, Any]:
    """Read a TOML file in any encoding and with any line ends."""
    text = decoded(read_whole(path, what, max_bytes)).removesuffix("\x1a")
    text = text.replace("\r\n", "\n").replace("\r", "\n") + "\n"
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}. {_remedy(text, str(error))}") from None


def _remedy(text: str, error: str) -> str:
    """Name a space or a quote that was copied from a web page and only looks right."""
    if place := re.search(r"line (\d+), column (\d+)", error):
        letter = text.split("\n")[int(place[1]) - 1][int(place[2]) - 1 :][:1]
        if not letter.isascii():
            return f"There is a {unicodedata.name(letter, 'strange letter').lower()} there. Type it again."
    return "Mend it."


def read_versioned(path: Path, what: str, known: int, max_bytes: int = MAX_BYTES) -> dict[str, Any]:
    """Read a TOML file whose ``format_version`` is at most ``known``, and return its other keys."""
    content = read_toml(path, what, max_bytes)
    version = content.pop("format_version", None)
    if type(version) is not int or version < 1:
        raise InputError(f"{path} must begin with the line 'format_version = {known}'.")
    if version > known:
        raise InputError(
            f"In {path}, format_version is {version}, and this tirosdr reads up to {known}. Upgrade tirosdr."
        )
    return content


@contextmanager
def atomic_file(path: Path) -> Iterator[BinaryIO]:
    """Open a file that gets its name only once it is complete."""
    draft = path.with_name(f".{path.name[:100]}.{uuid.uuid4().int}.part")
    try:
        with draft.open("x+b") as file:
            yield file
        draft.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from None
    finally:
        with suppress(OSError):
            draft.unlink()


def write_atomically(path: Path, text: str) -> None:
    """Replace a text file, so that even a power cut leaves either the old content or the new."""
    path = path.resolve()  # A link to a file stays a link.
    path.parent.mkdir(parents=True, exist_ok=True)
    with atomic_file(path) as file:
        file.write(text.encode())
        file.flush()
        os.fsync(file.fileno())


def try_lock(path: Path) -> "BaseFileLock | None":
    """Take a lock that ends with its process, or return None if it is held. Any thread may release it."""
    from filelock import FileLock, Timeout

    lock = FileLock(path, thread_local=False)
    with suppress(Timeout):
        lock.acquire(timeout=0)
    return lock if lock.is_locked else None
