"""NOAA's Automatic Picture Transmission: two analogue videos at 137 MHz."""

from tirosdr.registry import Declaration

DECLARATION = Declaration("apt", "APT", rank=30)
