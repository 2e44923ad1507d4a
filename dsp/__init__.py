"""Streaming signal-processing blocks, from samples to soft bits or video."""
