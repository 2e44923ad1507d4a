"""Where compiled kernels are kept, and telling the user when they are being made.

numba keeps them beside the source, or in the user's cache folder if the install is read-only.
"""

import getpass
import importlib
import os
import sys
import tempfile
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import event


@cache
def ensure_cache() -> None:
    """Give numba a private temporary folder if it can write nowhere else, as under a service account."""
    try:
        numba.njit(cache=True)(load_without_compiler)
    except RuntimeError:
        user = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
        folder = Path(tempfile.gettempdir()) / f"tirosdr-kernels-{user}"
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
        # Kernels are code, so never load them from a folder that someone else could have filled.
        shared = isinstance(user, int) and (status.st_uid != user or status.st_mode & 0o077)
        numba.config.CACHE_DIR = os.environ["NUMBA_CACHE_DIR"] = tempfile.mkdtemp() if shared else str(folder)


def load_without_compiler() -> None:
    """Spare each cached kernel's loading the set-up of numba's whole compiler, which takes half a second.

    A kernel that must be compiled still gets it. This reaches into numba, so it is for a process of our own,
    and does nothing if numba has changed.
    """
    _skip_linear_algebra()
    with suppress(ImportError, AttributeError):
        from numba.core.caching import Cache
        from numba.core.runtime import rtsys

        start, load, guard = rtsys.initialize, Cache._load_overload, Cache._guard_against_spurious_io_errors

        def load_overload(cache: Any, signature: Any, context: Any) -> Any:
            start(context)
            with guard(cache):
                return load(cache, signature, context)

        Cache.load_overload = load_overload


def _skip_linear_algebra() -> None:
    """Load numba's array functions without SciPy's BLAS, which no kernel uses and takes 0.2 s to import."""
    blas = "scipy.linalg.cython_blas"
    if blas not in sys.modules:
        sys.modules[blas] = None  # type: ignore[assignment]
        with suppress(ImportError):
            importlib.import_module("numba.np.arraymath")
        del sys.modules[blas]


def on_first_compile(notify: Callable[[], None]) -> AbstractContextManager[Any]:
    """While in this context, call ``notify`` the first time that a kernel is not cached."""
    pending = [notify]

    class Listener(event.Listener):  # type: ignore[misc]
        """A listener for numba's compile events."""

        def on_start(self, _event: Any) -> None:
            while pending:
                pending.pop()()

        def on_end(self, _event: Any) -> None:
            """Do nothing."""

    return event.install_listener("numba:compile", Listener())
