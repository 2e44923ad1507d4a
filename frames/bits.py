"""Conversions between words and bits, most significant bit first."""

from collections.abc import Sequence

import numpy as np

from frames.frame import Array


def to_bits(words: Array, width: int) -> Array:
    shifts = np.arange(width - 1, -1, -1, dtype=words.dtype)
    return (words[..., np.newaxis] >> shifts & 1).astype(np.uint8).reshape(*words.shape[:-1], -1)


def to_words(bits: Array, width: int) -> Array:
    return bits.reshape(*bits.shape[:-1], -1, width) @ (1 << np.arange(width - 1, -1, -1, dtype=np.int64))


def shift_register(seed: str, taps: Sequence[int], count: int) -> Array:
    """The sequence that starts with the seed and goes on by s[n + len(seed)] = ⊕ s[n + tap]."""
    bits = [int(bit) for bit in seed]
    for n in range(count - len(seed)):
        bits.append(sum(bits[n + tap] for tap in taps) & 1)
    return np.array(bits[:count], np.uint8)
