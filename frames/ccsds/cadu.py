"""The 1024-byte CADU of CCSDS links: an ASM, a frame, and Reed-Solomon check bytes."""

import numpy as np

from frames.bits import shift_register
from frames.frame import Framing

ASM = 0x1ACFFC1D
BYTES = 1024
FRAME = slice(4, 896)  # The frame, or VCDU.
CODED = slice(4, BYTES)  # What Reed-Solomon protects and the randomiser covers.
RANDOMISER = np.packbits(shift_register("11111111", (0, 3, 5, 7), 8 * (BYTES - 4)))


def framing(bit_rate_hz: float) -> Framing:
    return Framing(ASM, 32, 8, BYTES, bit_rate_hz)
