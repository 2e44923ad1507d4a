"""Receiving from a radio, for ``receive``, the station and the window."""
