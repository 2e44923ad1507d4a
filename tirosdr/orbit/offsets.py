"""Corrections to the satellite's clock and attitude."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Offsets:
    time_s: float = 0.0
    """Added to the time of every line."""
    roll_deg: float = 0.0
    """Right side down, so that the view moves to the left of the track."""
    pitch_deg: float = 0.0
    """Nose up, so that the view moves ahead."""
    yaw_deg: float = 0.0
    """Nose to the right, so that the scan turns clockwise as seen from above."""
