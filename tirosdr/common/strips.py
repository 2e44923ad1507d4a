"""Arrays too large to hold, whose rows are made when they are asked for."""

import math
import operator
from collections.abc import Callable, Iterator
from typing import Any, cast

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import DTypeLike

from dsp.arrays import Array

STRIP_VALUES = 1 << 19


def in_strips(shape: tuple[int, ...], dtype: DTypeLike, step: int, make: Callable[[int], Array]) -> Array:
    """Make an array whose strip n, of ``step`` rows, is ``make(n)``. Any thread may call ``make``."""
    return cast(Array, Strips(shape, np.dtype(dtype), step, make))


def strips_of(array: Array) -> Iterator[tuple[slice, Array]]:
    """Give any array, a few rows at a time."""
    step = array.step if isinstance(array, Strips) else 1
    step *= max(STRIP_VALUES // max(step * math.prod(array.shape[1:]), 1), 1)
    for first in range(0, len(array), step):
        rows = slice(first, min(first + step, len(array)))
        yield rows, array[rows]


class Strips(NDArrayOperatorsMixin):
    """An array made on demand. Indexing makes only the rows that it names, and any other use makes all."""

    def __init__(
        self, shape: tuple[int, ...], dtype: np.dtype[Any], step: int, make: Callable[[int], Array]
    ) -> None:
        self.shape, self.dtype, self.step, self._make = shape, dtype, step, make
        self.ndim, self.size, self.itemsize = len(shape), math.prod(shape), dtype.itemsize

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, key: Any) -> Any:
        rows, *rest = key if isinstance(key, tuple) and key else (key,)
        if not all(isinstance(part, slice | int | np.integer) for part in rest):
            return np.asarray(self)[key]
        if isinstance(rows, int | np.integer):
            strip, row = divmod(range(len(self))[operator.index(rows)], self.step)
            return self._make(strip)[row, *rest]
        if not isinstance(rows, slice) and np.ndim(rows) != 1:
            return np.asarray(self)[key]
        wanted = (
            np.arange(*rows.indices(len(self))) if isinstance(rows, slice) else np.arange(len(self))[rows]
        )
        taken = np.empty((len(wanted), *np.empty((0, *self.shape[1:]))[:, *rest].shape[1:]), self.dtype)
        for strip in np.unique(wanted // self.step).tolist():
            places = np.flatnonzero(wanted // self.step == strip)
            made, inside = self._make(strip)[:, *rest], wanted[places] % self.step
            taken[places] = made if np.array_equal(inside, np.arange(len(made))) else made[inside]
        return taken

    def __iter__(self) -> Iterator[Array]:
        return (row for _, strip in strips_of(cast(Array, self)) for row in strip)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        return np.asarray(self[:], dtype)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        if any(isinstance(each, Strips) for each in options.get("out", ())):
            raise TypeError("This array is made on demand and cannot be changed. Copy it with numpy.array().")
        whole = (np.asarray(each) if isinstance(each, Strips) else each for each in inputs)
        return getattr(ufunc, method)(*whole, **options)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or not hasattr(np.ndarray, name):
            raise AttributeError(name)
        return getattr(np.asarray(self), name)

    def __repr__(self) -> str:
        return f"<{self.dtype} array of shape {self.shape}, made on demand>"
