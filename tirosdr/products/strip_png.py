"""A PNG written a few rows at a time, which Pillow cannot do."""

import struct
import zlib
from typing import BinaryIO

import numpy as np

from frames.frame import Array
from tirosdr.strips import strips_of

SIGNATURE = b"\x89PNG\r\n\x1a\n"
GREY, RGB = 0, 2
FROM_THE_LEFT = 1


def write_png(file: BinaryIO, pixels: Array, bits: int = 8) -> None:
    """Grey or RGB bytes. Counts of fewer bits go in the top ones, so they are both exact and visible."""

    def chunk(kind: bytes, data: bytes) -> None:
        check = zlib.crc32(data, zlib.crc32(kind))
        file.writelines([struct.pack(">I4s", len(data), kind), data, struct.pack(">I", check)])

    height, width = pixels.shape[:2]
    depth = 3 if pixels.ndim == 3 else 1
    file.write(SIGNATURE)
    chunk(b"IHDR", struct.pack(">IIBB3x", width, height, 8, RGB if depth == 3 else GREY))
    if bits < 8:
        chunk(b"sBIT", bytes([bits] * depth))
    packer = zlib.compressobj(1, strategy=zlib.Z_RLE)
    for _, strip in strips_of(pixels):
        rows = strip.reshape(len(strip), -1) * np.uint8(1 << max(8 - bits, 0))
        filtered = np.empty((len(rows), 1 + width * depth), np.uint8)
        filtered[:, 0], filtered[:, 1 : 1 + depth] = FROM_THE_LEFT, rows[:, :depth]
        np.subtract(rows[:, depth:], rows[:, :-depth], out=filtered[:, 1 + depth :])
        if packed := packer.compress(filtered.data):
            chunk(b"IDAT", packed)
    chunk(b"IDAT", packer.flush())
    chunk(b"IEND", b"")
