"""NOAA's Automatic Picture Transmission: two analogue videos at 137 MHz."""
