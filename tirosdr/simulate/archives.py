"""What is kept of the old missions is not IQ, but streams of bits and images of tapes."""

from collections.abc import Iterator

import numpy as np

from dsp.arrays import Array


def packed(pieces: Iterator[Array], error_rate: float, seed: int) -> Iterator[bytes]:
    """Eight bits to a byte, with this share of them wrong."""
    random, rest = np.random.default_rng(seed), np.zeros(0, np.uint8)
    for piece in pieces:
        bits = np.concatenate([rest, piece])
        bits[len(rest) + random.integers(0, len(piece), random.binomial(len(piece), error_rate))] ^= 1
        whole, rest = np.split(bits, [len(bits) // 8 * 8])
        yield np.packbits(whole).tobytes()
    yield np.packbits(rest).tobytes()
