"""Ten-bit words packed four to five bytes, along the last axis."""

import numpy as np

from dsp.arrays import Array


def unpack(data: Array) -> Array:
    groups = data.reshape(*data.shape[:-1], data.shape[-1] // 5, 5)
    words = np.empty((*groups.shape[:-1], 4), np.uint16)
    for n in range(4):
        words[..., n] = (groups[..., n].astype(np.uint16) << 8 | groups[..., n + 1]) >> 6 - 2 * n & 1023
    return words.reshape(*data.shape[:-1], data.shape[-1] // 5 * 4)


def whole(present: Array) -> Array:
    """From which bytes are present to which words are."""
    groups = present.reshape(*present.shape[:-1], present.shape[-1] // 5, 5)
    return (groups[..., :-1] & groups[..., 1:]).reshape(*present.shape[:-1], present.shape[-1] // 5 * 4)


def pack(words: Array) -> Array:
    groups = words.reshape(*words.shape[:-1], -1, 4).astype(np.int64) @ (1 << np.arange(30, -1, -10))
    data = groups.astype(">i8")[..., np.newaxis].view(np.uint8)[..., 3:]
    return data.reshape(*words.shape[:-1], -1)
