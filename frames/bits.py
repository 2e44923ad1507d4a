"""Conversions between words and bits, most significant bit first."""

from collections.abc import Sequence

import numpy as np

from dsp.arrays import Array


def to_bits(words: Array, width: int) -> Array:
    shifts = np.arange(width - 1, -1, -1, dtype=words.dtype)
    bits = (words[..., np.newaxis] >> shifts & 1).astype(np.uint8)
    return bits.reshape(*words.shape[:-1], words.shape[-1] * width)


def to_words(bits: Array, width: int) -> Array:
    weights = 1 << np.arange(width - 1, -1, -1, dtype=np.int64)
    return bits.reshape(*bits.shape[:-1], bits.shape[-1] // width, width) @ weights


def shift_register(seed: str, taps: Sequence[int], count: int) -> Array:
    """The sequence that starts with the seed and goes on by s[n + len(seed)] = ⊕ s[n + tap]."""
    bits = [int(bit) for bit in seed]
    for n in range(count - len(seed)):
        bits.append(sum(bits[n + tap] for tap in taps) & 1)
    return np.array(bits[:count], np.uint8)
