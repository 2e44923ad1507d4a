"""Corrections to the satellite's clock and attitude."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real

from recordings.errors import InputError

MAX_OFFSETS = {"time_s": 86_400, "roll_deg": 4, "pitch_deg": 4, "yaw_deg": 20}
"""With more roll than this, the edge of a scan would miss the Earth."""


@dataclass(frozen=True)
class Offsets:
    """Corrections to a satellite's clock and attitude."""

    time_s: float = 0.0  # Added to the time of every line.
    roll_deg: float = 0.0  # Right side down, so that the view moves to the left of the track.
    pitch_deg: float = 0.0  # Nose up, so that the view moves ahead.
    yaw_deg: float = 0.0  # Nose to the right, so that the scan turns clockwise as seen from above.


def checked_offsets(offsets: Mapping[str, float]) -> dict[str, float]:
    for name, value in offsets.items():
        if name not in MAX_OFFSETS:
            raise InputError(f"There is no offset '{name}'. Choose from {', '.join(MAX_OFFSETS)}.")
        if not (isinstance(value, Real) and abs(float(value)) <= MAX_OFFSETS[name]):
            what, unit = name.split("_")
            raise InputError(
                f"The {what} offset cannot be {value}. Give a number within ±{MAX_OFFSETS[name]} {unit}."
            )
    return {name: float(value) for name, value in offsets.items()}
