"""NOAA's Direct Sounder Broadcast, which sends TIP frames at 137 MHz."""

from tirosdr.registry import Declaration

DECLARATION = Declaration("dsb", "DSB beacon", rank=20)
