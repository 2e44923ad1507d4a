"""The MSU scan: 14 groups of eight 16-bit words, with zeros between the groups (NESS 107 section 4.2)."""

import numpy as np

FRAMES_PER_SCAN = 256
FIRST_FRAME = 19
"""The first group of a scan that began with minor frame 0 comes in this frame, or up to two later."""
WORDS_PER_FRAME = 2
STEP_S = 1.84
GROUPS, GROUP_WORDS = 14, 8

PIXELS = 11
SPACE_GROUP, TARGET_GROUP = 11, 12
ANGLES_DEG = np.linspace(-47.35, 47.35, PIXELS)
DWELL_CENTRES_S = 0.98 + STEP_S * np.arange(PIXELS)
FREQUENCIES_GHZ = (50.3, 53.74, 54.96, 57.95)

REAL_DATA = 0x8000
FIRST_WORD = 0x4000
DATA = 0x0FFF
POSITION_CODE = 0x00FF
"""The data and the position code are assumed to be the low bits, since the table that says so is lost."""

SYSTEMS = slice(1, 3)  # The words of a group that hold a temperature from each of the two systems, A and B.
CHANNELS = slice(3, 7)
POSITION_WORD = 7
LOW_REFERENCE_GROUP, HIGH_REFERENCE_GROUP = 0, 1
THERMOMETER_GROUPS = (7, 8)  # Of targets 1 and 2.
TARGET_OF_CHANNEL = (0, 0, 1, 1)

POSITION_CODES = np.array(
    [
        *[(83, 91, 90), (94, 95, 31), (24, 26, 27), (20, 21, 17), (1, 4, 5), (8, 10, 11), (46, 47, 15)],
        *[(35, 42, 43), (38, 39, 36), (48, 49, 53), (60, 57, 56), (163, 162, 171), (200, 201, 202)],
        (83, 91, 90),
    ]
)
"""Each group may carry one of three codes. For the last, the antenna is back at the first position."""
