"""The SSU scan: 32 seconds of 30 twelve-bit words each (NESS 107 section 4.3).

The memorandum counts words from 1; these count from 0.
"""

import numpy as np

FRAMES_PER_SCAN = 320
LINES_PER_CYCLE = 8
SECONDS, WORDS = 32, 30
PADDING_BITS = 4
FULL_SCALE = 4095

PIXELS = 8
DWELL_S = 4
ANGLES_DEG = np.linspace(-35, 35, PIXELS)
DWELL_CENTRES_S = DWELL_S * (0.5 + np.arange(PIXELS))
PEAKS_HPA = (15, 5, 1.5)

CONFIGURATION = 1
NOT_AT_SPACE, NOT_AT_TARGET = 0x80, 0x40
THERMISTORS = (7, 8)
THERMISTOR_REFERENCE = 18
THERMOMETER = 20
SETTLED_SECONDS = slice(20, 32)  # Those in which the target's temperature is read.

SAMPLES = np.array([(15, 27), (16, 28), (17, 29)])
"""The two words of each second that hold each channel's integrator."""
SAMPLE_TIMES_S = np.array([0.6, 1.0, 1.6, 2.0, 2.6, 3.0, 3.6, 4.0])
