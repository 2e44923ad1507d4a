"""Conversions between words, bytes and bits, most significant bit first."""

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
    """Return the LFSR sequence that starts with the seed and goes on by s[n + len(seed)] = ⊕ s[n + tap]."""
    bits = [int(bit) for bit in seed]
    for n in range(count - len(seed)):
        bits.append(sum(bits[n + tap] for tap in taps) & 1)
    return np.array(bits[:count], np.uint8)


def unpack_ten_bits(data: Array) -> Array:
    groups = data.reshape(*data.shape[:-1], data.shape[-1] // 5, 5)
    words = np.empty((*groups.shape[:-1], 4), np.uint16)
    for n in range(4):
        words[..., n] = (groups[..., n].astype(np.uint16) << 8 | groups[..., n + 1]) >> 6 - 2 * n & 1023
    return words.reshape(*data.shape[:-1], data.shape[-1] // 5 * 4)


def whole_ten_bit_words(present: Array) -> Array:
    """From which bytes are present to which words are."""
    groups = present.reshape(*present.shape[:-1], present.shape[-1] // 5, 5)
    return (groups[..., :-1] & groups[..., 1:]).reshape(*present.shape[:-1], present.shape[-1] // 5 * 4)


def pack_ten_bits(words: Array) -> Array:
    groups = words.reshape(*words.shape[:-1], -1, 4).astype(np.int64) @ (1 << np.arange(30, -1, -10))
    data = groups.astype(">i8")[..., np.newaxis].view(np.uint8)[..., 3:]
    return data.reshape(*words.shape[:-1], -1)
