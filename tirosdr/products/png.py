"""Writing PNG. Pillow tries every filter on every row, which doubles the time to save a twentieth."""

import struct
import zlib
from typing import BinaryIO

import numpy as np

from frames.frame import Array

STRIP_BYTES = 1 << 19
COLOUR_TYPES = {1: 0, 2: 4, 3: 2, 4: 6}
"""By the number of planes: grey or RGB, each without and with alpha."""
FROM_THE_LEFT = 1


def save_png(file: BinaryIO, pixels: Array, bits: int = 10) -> None:
    """Counts go in the top of 16 bits, as PNG prescribes, so they are both exact and visible."""

    def write(kind: bytes, data: bytes) -> None:
        file.write(struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data)))

    height, width, planes = (pixels := np.atleast_3d(pixels)).shape
    file.write(b"\x89PNG\r\n\x1a\n")
    write(b"IHDR", struct.pack(">IIBB3x", width, height, 8 * pixels.itemsize, COLOUR_TYPES[planes]))
    if pixels.itemsize == 2:
        write(b"sBIT", bytes([bits] * planes))
    packer, size = zlib.compressobj(1, memLevel=9, strategy=zlib.Z_RLE), planes * pixels.itemsize
    step = max(STRIP_BYTES // (width * size), 1)
    for first in range(0, height, step):
        strip = pixels[first : first + step]
        strip = (strip << 16 - bits).astype(">u2") if pixels.itemsize == 2 else strip
        data = np.ascontiguousarray(strip).view(np.uint8).reshape(len(strip), -1)
        rows = np.full((len(strip), 1 + width * size), FROM_THE_LEFT, np.uint8)
        rows[:, 1 : 1 + size] = data[:, :size]
        np.subtract(data[:, size:], data[:, :-size], out=rows[:, 1 + size :])
        if packed := packer.compress(rows.data):
            write(b"IDAT", packed)
    write(b"IDAT", packer.flush())
    write(b"IEND", b"")
