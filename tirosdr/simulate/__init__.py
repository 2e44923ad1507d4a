"""A transmitter and a radio channel, built from the NOAA memoranda. It shares no DSP with the receiver."""
