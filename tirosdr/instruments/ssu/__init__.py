"""The Stratospheric Sounding Unit."""
