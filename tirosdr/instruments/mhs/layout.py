"""The MHS science packet: one scan in 1286 bytes, three every 8 s.

Fields are byte offsets: of single bytes up to the views, and of 16-bit words from there on.
"""

import numpy as np

SIZE = 1286
PIXELS = 90
COUNT_BITS = 16
SCAN_S = 8 / 3
FREQUENCIES_GHZ = {1: 89.0, 2: 157.0, 3: 183.311, 4: 183.311, 5: 190.311}
OFFSETS_GHZ = {3: 1, 4: 3}

STATUS = 0
MODE_SHIFT = 4
SCANNING = 3
SIDE_B = 0x08  # Set in the status when the second set of electronics is in use.
INSTRUMENT_THERMISTOR = 9

_VIEWS = 49 + 2 * np.arange((PIXELS + 4 + 4) * 6).reshape(-1, 6)
EARTH, SPACE, WARM = np.split(_VIEWS[:, 1:], [PIXELS, PIXELS + 4])
"""Each is (view, channel), without the reflector's position that leads every view."""
THERMOMETERS = 1225 + 2 * np.arange(5)
REFERENCE_RESISTORS = 1235 + 2 * np.arange(3)
