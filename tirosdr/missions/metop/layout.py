"""The packets of MetOp's instruments, which wrap the same data as NOAA's frames carry."""

from dataclasses import dataclass

import numpy as np

from dsp.arrays import Array
from frames.bits import unpack_ten_bits, whole_ten_bit_words
from frames.ccsds import cadu
from frames.ccsds.coding import RATE_3_4, Coding

FRAMING = cadu.framing(3.5e6)
CODING = Coding(FRAMING, RATE_3_4, dual_basis=True)
DATA_FROM = 20
DATA = slice(DATA_FROM, -2)


@dataclass(frozen=True)
class PacketSource:
    """The VCID, the APIDs and the packet size of one instrument."""

    channel: int  # The virtual one.
    apids: tuple[int, ...]
    packet_bytes: int
    scan_s: float


AVHRR_3A_APID, AVHRR_3B_APID = 103, 104
AVHRR = PacketSource(9, (AVHRR_3A_APID, AVHRR_3B_APID), 12_966, 1 / 6)
AMSU_A1 = PacketSource(3, (39,), 2102, 8.0)
AMSU_A2 = PacketSource(3, (40,), 1142, 8.0)
HIRS = PacketSource(3, (38,), 2326, 6.4)
MHS = PacketSource(12, (34,), 1308, 8 / 3)
INSTRUMENTS = (AVHRR, AMSU_A1, AMSU_A2, HIRS, MHS)

# The AVHRR's ten-bit words. In each group of five the channels run from 1 to 5.
PIXELS, CHANNELS = 2048, 5
AVHRR_WORDS = 10_356  # With one that is not sent, to fill the last five bytes.
_AVHRR_BYTES = slice(DATA_FROM, DATA_FROM + AVHRR_WORDS * 5 // 4)
SPACE = slice(0, 50)
RAMP = slice(50, 55)
EARTH = slice(55, 55 + PIXELS * CHANNELS)
THERMOMETER = slice(10_297, 10_300)
PATCH = slice(10_300, 10_305)
BLACKBODY = slice(10_305, 10_355)


def avhrr_words(packets: Array, present: Array) -> tuple[Array, Array]:
    """Return the words, with 0 for those that were lost, and which are whole."""
    whole = whole_ten_bit_words(present[..., _AVHRR_BYTES])
    return unpack_ten_bits(packets[..., _AVHRR_BYTES]) * whole, whole


def earth_view(words: Array) -> Array:
    """Return the AVHRR's counts as (scan, pixel, channel)."""
    return words[:, EARTH].reshape(len(words), PIXELS, CHANNELS)


def checksum(packet: bytes | bytearray) -> int:
    """Return the ⊕ of all 16-bit words. A packet ends with the one that makes it 0."""
    return int(np.bitwise_xor.reduce(np.frombuffer(packet, ">u2")))
