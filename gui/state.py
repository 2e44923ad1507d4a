"""What the window remembers from one run to the next, in ``window.json`` beside the presets."""

import json
from dataclasses import asdict, dataclass, field
from typing import Any, get_args, get_origin, get_type_hints

from tirosdr.common.files import config_folder, write_atomically

FORMAT_VERSION = 1
FILE_NAME = "window.json"


@dataclass
class WindowState:
    """What the window remembers from one run to the next."""

    geometry: str = ""  # As Qt saves it, in hexadecimal.
    splits: dict[str, list[int]] = field(default_factory=dict)
    hidden: list[str] = field(default_factory=list)
    settings: dict[str, dict[str, float]] = field(default_factory=dict)
    """Those that differ from their defaults, by link."""
    looks: dict[str, str] = field(default_factory=dict)
    folders: dict[str, str] = field(default_factory=dict)  # Where each kind of file was last opened or saved.
    radio: dict[str, str] = field(default_factory=dict)  # The radio dialog's fields, as they were typed.

    @classmethod
    def load(cls) -> "WindowState":
        """Read the state, and ignore what is damaged or newer, since the window must always open."""
        stored = _stored()
        if stored.get("format_version") != FORMAT_VERSION:
            return cls()
        kinds = get_type_hints(cls)
        return cls(**{name: stored[name] for name, kind in kinds.items() if _is(stored.get(name), kind)})

    def save(self) -> None:
        version = _stored().get("format_version")
        if not (isinstance(version, int) and version > FORMAT_VERSION):  # That is a newer tirosdr's to keep.
            text = json.dumps({"format_version": FORMAT_VERSION} | asdict(self), indent=2)
            write_atomically(config_folder() / FILE_NAME, text + "\n")


def _stored() -> dict[str, Any]:
    try:
        stored = json.loads((config_folder() / FILE_NAME).read_bytes())
    except (OSError, ValueError):
        return {}
    return stored if isinstance(stored, dict) else {}


def _is(value: Any, kind: Any) -> bool:
    if container := get_origin(kind):
        if not isinstance(value, container):
            return False
        return all(_is(item, get_args(kind)[-1]) for item in (value.values() if container is dict else value))
    if kind is str:
        return isinstance(value, str)
    return isinstance(value, kind | int) and abs(value) < 2**31
