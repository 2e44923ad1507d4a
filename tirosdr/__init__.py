"""A software-defined radio receiver for polar weather satellites.

The names here are the public API. Everything else, in this package and beside it, is internal.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from frames.frame import Frame
    from recordings.errors import InputError
    from tirosdr.pipeline.pipeline import decode
    from tirosdr.pipeline.receiver import Receiver

__all__ = ["Frame", "InputError", "Receiver", "decode"]

# They load on first use, so that ``tirosdr --help`` does not wait for NumPy and numba.
_HOMES = {
    "Frame": "frames.frame",
    "InputError": "recordings.recording",
    "Receiver": "tirosdr.pipeline.receiver",
    "decode": "tirosdr.pipeline.pipeline",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'tirosdr' has no attribute '{name}'")
    importlib.import_module("tirosdr.common.kernels").ensure_cache()  # Before any kernel is defined.
    return getattr(importlib.import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
