"""The Advanced Microwave Sounding Unit A."""
