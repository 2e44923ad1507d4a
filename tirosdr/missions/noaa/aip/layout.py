"""The AIP frame: 104 bytes from the microwave sounders, which HRPT carries from NOAA-15 on.

These are byte offsets from 0. The frame's place in HRPT finds it, so its own sync is not needed.
"""

BYTES = 104
PERIOD_S = 0.1
FRAMES_PER_CYCLE = 80
CYCLE_S = 8.0
HRPT_MINOR = 2  # Which HRPT frame of the three in a major frame carries it, from 0.

COUNTER = 4
MHS_COUNTER = 7  # The MHS interface counts the same cycle for itself, a little later.
AMSU_A1 = slice(8, 34)
AMSU_A2 = slice(34, 48)
HUMIDITY_SOUNDER = slice(48, 98)  # AMSU-B or MHS.

AMSU_B_SATELLITES = ("noaa-15", "noaa-16", "noaa-17")
MHS_PACKET_STARTS = (48, 1382, 2714)
"""Among the humidity sounder's bytes of one cycle, laid end to end by ``MHS_COUNTER``."""
