"""A software-defined radio receiver for polar weather satellites.

The names here are the public API. Everything else, in this package and beside it, is internal.
"""

import importlib
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from frames.frame import Frame
    from recordings.errors import InputError
    from tirosdr.pipeline.decode import decode
    from tirosdr.pipeline.receiver import Receiver

__all__ = ["Frame", "InputError", "Receiver", "decode"]

# They load on first use, so that ``tirosdr --help`` does not wait for NumPy and numba.
_HOMES = {
    "Frame": "frames.frame",
    "InputError": "recordings.errors",
    "Receiver": "tirosdr.pipeline.receiver",
    "decode": "tirosdr.pipeline.decode",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'tirosdr' has no attribute '{name}'")
    _check_packages()
    importlib.import_module("tirosdr.common.kernels").ensure_cache()  # Before any kernel is defined.
    return getattr(importlib.import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__


def _check_packages() -> None:
    """Our packages have plain names, so a user's own ``dsp.py`` can hide one of them."""
    from importlib.util import find_spec

    for name in ("dsp", "frames", "recordings", "sdr"):
        spec = find_spec(name)
        if spec and spec.origin and not Path(spec.origin).parents[1].joinpath(name, "py.typed").exists():
            raise ImportError(
                f"{spec.origin} hides the package '{name}', which tirosdr needs. Give it another name."
            )
