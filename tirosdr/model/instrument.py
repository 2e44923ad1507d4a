"""Where each instrument looks and when, and how each satellite is held, from ``data/scans.toml``."""

import tomllib
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from frames.frame import Array
from tirosdr.missions.noaa.apt import layout as apt
from tirosdr.model.catalogue import DATA


@dataclass(frozen=True, eq=False)
class Scan:
    angles_rad: Array
    """Of each pixel's centre, to the right of the track."""
    delays_s: Array
    """Of each pixel, from the start of its line."""
    line_s: float


@dataclass(frozen=True)
class Platform:
    geodetic: bool = False
    yaw_steering: bool = False
    roll_deg: float = 0.0
    yaw_deg: float = 0.0


@cache
def _tables() -> dict[str, Any]:
    return tomllib.loads((DATA / "scans.toml").read_text(encoding="utf-8"))


def has_scan(instrument: str) -> bool:
    return instrument in _tables()["scans"]


def scan_of(instrument: str, pixels: int | None = None) -> Scan:
    """A link that sends fewer ``pixels`` than the instrument makes is taken to send the middle ones."""
    table = _tables()["scans"][instrument]
    table = _tables()["scans"].get(table.get("like"), {}) | table
    samples = _apt_samples() if instrument == "apt" else np.arange(table["pixels"], dtype=float)
    if pixels and pixels != len(samples):
        samples = np.arange(pixels) + (len(samples) - pixels) / 2
    angles_deg = table["first_deg"] * (1 - 2 * samples / (table["pixels"] - 1))
    return Scan(np.radians(angles_deg), table["first_s"] + table["pixel_s"] * samples, table["line_s"])


def _apt_samples() -> Array:
    """The middle of the AVHRR samples that were averaged into each word."""
    places, first = [], 0
    for words, samples in apt.ZONES:
        step = samples / words
        if step == 1.5:  # A, B and C give (A + B) / 2 and (B + C) / 2.
            places.append(first + 0.5 + np.arange(words) + np.arange(words) // 2)
        else:  # Of three samples, the last is left out.
            places.append(first + step * np.arange(words) + (0.5 if step == 3 else (step - 1) / 2))
        first += samples
    return np.concatenate(places)


def platform_of(satellite: str) -> Platform:
    platforms = _tables()["platforms"]
    table = platforms.get(satellite) or platforms.get(satellite.partition("-")[0], {})
    return Platform(**{key: value for key, value in table.items() if key != "origin"})
