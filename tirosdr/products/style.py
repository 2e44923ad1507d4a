"""Which pictures are wanted, and what is drawn on them."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from recordings.errors import InputError
from tirosdr.common.files import config_folder

if TYPE_CHECKING:
    from tirosdr.products.formulas.library import CompositeLibrary

OVERLAYS = ("grid", "borders", "coasts")  # In the order drawn.


@dataclass(frozen=True)
class Style:
    """Which composites are made, and what is drawn on them."""

    composites: tuple[str, ...] = ("default",)  # Their own names, and the sets default and all.
    overlays: tuple[str, ...] = OVERLAYS
    library: "CompositeLibrary | None" = None  # None for ours with those in the user's configuration folder.


def chosen_style(
    composites: Sequence[str] = (), file: str | os.PathLike[str] | None = None, overlay: str | None = None
) -> Style:
    """Check the options before any decoding. Names may have commas between them."""
    layers = _words([overlay or "all"])
    if not layers or set(layers) - {*OVERLAYS, "all", "none"}:
        raise InputError(f"'{overlay}' is no overlay. Give none, or some of coasts,borders,grid.")
    overlays = tuple(layer for layer in OVERLAYS if layer in layers or "all" in layers)
    words = _words([composites] if isinstance(composites, str) else composites)
    if not words and file is None:
        return Style(overlays=overlays)
    from tirosdr.products.formulas.library import SETS

    library = load_library(None if file is None else Path(file))
    names = (word if word in SETS else library.definition(word).name for word in words or ["default"])
    return Style(tuple(name for name in dict.fromkeys(names) if name != "none"), overlays, library)


def own_file() -> Path:
    """Return the file of composites that is read without any option."""
    return config_folder() / "composites.toml"


def load_library(file: Path | None = None) -> "CompositeLibrary":
    """Load our composites, then the user's own file, and then the file given."""
    from tirosdr.products.formulas.library import built_in, with_file

    library, own = built_in(), own_file()
    if os.path.lexists(own) and not (file and os.path.realpath(file) == os.path.realpath(own)):
        library = with_file(own, library)
    return with_file(file, library) if file else library


def default_library(warnings: list[str]) -> "CompositeLibrary":
    """Load the composites. A mistake in the user's file gives only a warning, so no picture is lost."""
    from tirosdr.products.formulas.library import built_in

    try:
        return load_library()
    except InputError as error:
        warnings.append(f"Your own composites were left out. {error}")
        return built_in()


def _words(texts: Sequence[str]) -> list[str]:
    return [word.strip().lower() for text in texts for word in re.split("[,;]", text) if word.strip()]
