"""Long transforms."""

from functools import lru_cache

import numpy as np

from dsp.angles import phasors
from dsp.arrays import Array


def transform(samples: Array) -> Array:
    """Compute an FFT as many short ones, which NumPy runs twice as fast as one long one.

    The length must be a multiple of the power of two that is nearest to its root.
    """
    twiddles = _twiddles(len(samples))
    columns = np.fft.fft(samples.reshape(twiddles.shape), axis=0, norm="ortho")
    columns *= twiddles
    return np.fft.fft(columns, axis=1, norm="ortho", out=columns).T.ravel()


@lru_cache(maxsize=6)
def _twiddles(count: int) -> Array:
    rows = 1 << count.bit_length() // 2
    return phasors(np.outer(np.arange(rows), np.arange(count // rows) / -count))
