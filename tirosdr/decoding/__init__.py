"""From frames to what they mean: satellite, time and instrument counts."""
