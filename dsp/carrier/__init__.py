"""Carrier acquisition and carrier recovery."""
