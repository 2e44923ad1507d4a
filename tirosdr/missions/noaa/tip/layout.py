"""The TIP minor frame: 104 bytes of sounder and housekeeping data (NESS 107 section 3).

Functions take frames as rows of bytes.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from dsp.arrays import Array
from frames.bits import to_bits, to_words
from frames.frame import Framing

FRAMING = Framing(sync=0xEDE20, sync_bits=20, word_bits=8, words=104, bit_rate_hz=8320)
FRAMES_PER_MAJOR = 320
FRAMES_PER_CYCLE = 8 * FRAMES_PER_MAJOR
TIME_CODE = slice(8, 13)
TIME_CODE_SPARE = 0b0101
PARITY_SPANS = [slice(start, start + 17) for start in range(2, 104, 17)]
MODES = ("orbit", "dwell", "memory dump", "boost")

COMMAND_VERIFICATION = 6
SUBCOMMUTATORS = {
    "digital_1": (8, 32),
    "analogue_32s": (9, 320),
    "analogue_16s": (10, 160),
    "analogue_1s": (11, 10),
}
"""Those of both generations: the byte, and the frames after which it comes round again."""
SEM = (20, 21)
CPU = {"a": (46, 48, 50), "b": (96, 98, 100)}  # Where each 16-bit word begins.


def _pairs(*firsts: int) -> tuple[int, ...]:
    return tuple(first + n for first in firsts for n in (0, 1))


@dataclass(frozen=True, eq=False)
class Layout:
    """The bytes whose use differs between the two generations."""

    name: str
    subcommutators: dict[str, tuple[int, int]]
    hirs: tuple[int, ...]
    dcs: tuple[int, ...]
    other: tuple[int, ...]  # Spare, or given to ERBE, SBUV/2 and others on some satellites.
    msu: tuple[int, ...] = ()
    ssu: tuple[int, ...] = ()


_HIRS_REST = _pairs(22, 26, 30, 34, 38, 42, 54, 58, 62, 66, 70, 74, 78, 82, 84, 88, 92)
TIROS_N = Layout(
    "TIROS-N",
    {"cross_strap": (12, 8), "solar_array": (13, FRAMES_PER_MAJOR)},
    hirs=(14, 15, *_HIRS_REST),
    dcs=(*_pairs(56, 64, 90, 94), 102),
    other=_pairs(18, 28, 36, 44, 52, 60, 68, 72, 80, 86),
    msu=_pairs(24, 40),
    ssu=_pairs(16, 32, 76),
)
KLM = Layout(
    "KLM",
    {"digital_2": (12, 32), "analogue_16s_2": (13, 160)},
    hirs=(16, 17, *_HIRS_REST),
    dcs=_pairs(18, 24, 28, 32, 40, 44, 52, 56, 60, 64, 68, 72, 76, 86, 90, 94),
    other=(*_pairs(14, 36, 80), 102),
)


def word_at(frames: Array, first_byte: int) -> Array:
    return frames[..., first_byte].astype(np.uint16) << 8 | frames[..., first_byte + 1]


def wrong_sync_bits(frames: Array) -> Array:
    sync = to_words(to_bits(frames[:, :3], 8)[:, : FRAMING.sync_bits], FRAMING.sync_bits)[:, 0]
    return np.bitwise_count(sync ^ FRAMING.sync)


def status(frames: Array) -> dict[str, Array]:
    """Read the status. ``mode`` indexes ``MODES``. ``cpu_status`` has 2 or 1 set if A or B lacks data."""
    return {
        "command_verified": frames[:, 3] >> 7,
        "command": word_at(frames, COMMAND_VERIFICATION),
        "mode": frames[:, 3] >> 5 & 3,
        "dwell_address": word_at(frames, 3) >> 1 & 511,
        "cpu_status": frames[:, -1] >> 6,
    }


def spacecraft_id(frames: Array) -> Array:
    return frames[:, 2] & 15


def counters(frames: Array) -> Array:
    """Return the 3-bit major frame count followed by the 9-bit minor frame count."""
    wide = frames[:, 3:6].astype(np.int64)
    return (wide[:, 0] >> 2 & 7) << 9 | (wide[:, 1] & 1) << 8 | wide[:, 2]


def number_of(counters: Array) -> Array:
    """Return the place in the 256 s cycle that these counters claim."""
    return ((counters >> 9) * FRAMES_PER_MAJOR + (counters & 511)) % FRAMES_PER_CYCLE


def counters_of(number: Array) -> Array:
    """Return what ``counters`` reads in the frame that has this place in the 256 s cycle."""
    return number // FRAMES_PER_MAJOR % 8 << 9 | number % FRAMES_PER_MAJOR


def time_code(frames: Array) -> tuple[Array, Array, Array]:
    """Return the day of the year, spare bits and the millisecond. Only minor frame 0 carries them."""
    code = to_words(to_bits(frames[:, TIME_CODE], 8), 40)[:, 0]
    return code >> 31, code >> 27 & 15, code & (1 << 27) - 1


def parity_bits(frames: Array) -> Array:
    """Return the six even-parity bits for the end of each frame. The last also covers the other five."""
    data = frames.copy()
    data[:, -1] &= 0xC0
    parity = np.stack([np.bitwise_count(data[:, span]).sum(axis=1) & 1 for span in PARITY_SPANS], axis=1)
    parity[:, 5] ^= parity[:, :5].sum(axis=1) & 1
    return parity.astype(np.uint8)


def parity_passes(frames: Array) -> Array:
    """Say whether each of a frame's six parity checks holds, as (frames, 6)."""
    wrong = parity_bits(frames) ^ to_bits(frames[:, -1:], 6)
    wrong[:, 5] ^= np.bitwise_xor.reduce(wrong[:, :5], axis=1)
    return wrong == 0


def parity_remarks(entry: dict[str, Any]) -> list[str]:
    """Say how many frames pass parity, from a link's entry in the report."""
    if not entry.get("tip", {}).get("frames"):
        return []
    return ["{parity_ok} of {frames} TIP frames pass parity".format(**entry["tip"])]
