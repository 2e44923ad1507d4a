"""NOAA's High Resolution Picture Transmission at 1.7 GHz."""

from tirosdr.registry import Declaration

DECLARATION = Declaration("hrpt", "HRPT", rank=10)
