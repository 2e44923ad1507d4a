"""TIROS-N and NOAA-6 to NOAA-19."""
