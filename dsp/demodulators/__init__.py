"""Demodulators, which turn samples into soft bits, audio or video."""
