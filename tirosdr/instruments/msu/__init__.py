"""The Microwave Sounding Unit."""
