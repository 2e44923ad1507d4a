"""NOAA's High Resolution Picture Transmission at 1.7 GHz."""
