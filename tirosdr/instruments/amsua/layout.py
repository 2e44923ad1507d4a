"""The AMSU-A scan packets, one from each of its two units every 8 s, with the fill words removed.

Fields are arrays of the byte offsets of 16-bit words. A reading is the top 15 bits of its word.
"""

from dataclasses import dataclass

import numpy as np

from dsp.arrays import Array

PIXELS = 30
COUNT_BITS = 15
FIRST_VIEW_S = 0.00355  # From the start of the cycle.
FILL = 0x0001  # Sent whenever a unit has no word ready. All other words are even, but for the sync.
SYNC = 0xFFFFFF
FREQUENCIES_GHZ = dict(
    enumerate((23.8, 31.4, 50.3, 52.8, 53.596, 54.4, 54.94, 55.5, *[57.290344] * 6, 89.0), start=1)
)
"""Channels 9 to 14 lie in ever narrower bands around one frequency."""


@dataclass(frozen=True, eq=False)
class Antenna:
    """A reflector, with the warm load that it views and the shelf that holds its receivers."""

    name: str
    channels: tuple[int, ...]
    warm_load: Array
    shelf: Array


@dataclass(frozen=True, eq=False)
class Unit:
    """The layout of one of AMSU-A's two units."""

    name: str
    size: int  # In bytes, up to the last that is used.
    channels: range
    positions: Array  # Of the reflectors, as (pixel, reading).
    earth: Array  # As (pixel, channel). The next two are (sample, channel).
    space: Array
    warm: Array
    antennas: tuple[Antenna, ...]


def _words(start: int, *shape: int) -> Array:
    return start + 2 * np.arange(np.prod(shape)).reshape(shape)


_A1_SCENES, _A1_THERMOMETERS = _words(8, PIXELS, 4 + 13), _words(1088, 45)
A1 = Unit(
    name="A1",
    size=1240,
    channels=range(3, 16),
    positions=_A1_SCENES[:, :4],
    earth=_A1_SCENES[:, 4:],
    space=_words(1036, 2, 13),
    warm=_words(1188, 2, 13),
    antennas=(
        Antenna("a1-1", (6, 7, *range(9, 16)), _A1_THERMOMETERS[35:40], _A1_THERMOMETERS[32:33]),
        Antenna("a1-2", (3, 4, 5, 8), _A1_THERMOMETERS[40:45], _A1_THERMOMETERS[33:34]),
    ),
)

_A2_SCENES, _A2_THERMOMETERS = _words(8, PIXELS, 2 + 2), _words(260, 19)
A2 = Unit(
    name="A2",
    size=312,
    channels=range(1, 3),
    positions=_A2_SCENES[:, :2],
    earth=_A2_SCENES[:, 2:],
    space=_words(252, 2, 2),
    warm=_words(304, 2, 2),
    antennas=(Antenna("a2", (1, 2), _A2_THERMOMETERS[12:19], _A2_THERMOMETERS[10:11]),),
)
