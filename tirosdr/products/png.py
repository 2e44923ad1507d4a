"""Writing PNG. Pillow tries every filter on every row, which doubles the time to save a twentieth."""

import struct
import zlib
from typing import BinaryIO

import numpy as np

from dsp.arrays import Array
from tirosdr.common.strips import strips_of

COLOUR_TYPES = {1: 0, 2: 4, 3: 2, 4: 6}  # By the number of planes: grey or RGB, each without and with alpha.
FROM_THE_LEFT = 1


def save_png(file: BinaryIO, pixels: Array, bits: int = 10) -> None:
    """Write a PNG. Counts go in the top of 8 or 16 bits, so that they are both exact and visible."""

    def write(kind: bytes, data: bytes) -> None:
        file.write(struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data)))

    (height, width, planes), depth = (*pixels.shape, 1)[:3], 8 * pixels.itemsize
    file.write(b"\x89PNG\r\n\x1a\n")
    write(b"IHDR", struct.pack(">IIBB3x", width, height, depth, COLOUR_TYPES[planes]))
    if bits < depth:
        write(b"sBIT", bytes([bits] * planes))
    packer, size = zlib.compressobj(1, memLevel=9, strategy=zlib.Z_RLE), planes * pixels.itemsize
    for _, strip in strips_of(pixels):
        strip = (strip << depth - bits if bits < depth else strip).astype(f">u{pixels.itemsize}", copy=False)
        data = np.ascontiguousarray(strip).view(np.uint8).reshape(len(strip), -1)
        rows = np.full((len(strip), 1 + width * size), FROM_THE_LEFT, np.uint8)
        rows[:, 1 : 1 + size] = data[:, :size]
        np.subtract(data[:, size:], data[:, :-size], out=rows[:, 1 + size :])
        if packed := packer.compress(rows.data):
            write(b"IDAT", packed)
    write(b"IDAT", packer.flush())
    write(b"IEND", b"")
