"""NOAA's Direct Sounder Broadcast, which sends TIP frames at 137 MHz."""
