"""The sample format of headerless IQ, from its content.

Radio samples lie evenly round the origin. Read in the wrong format they do not, and so the right format is
the one in which a code for round clouds of points needs the fewest bits for each byte.
"""

from contextlib import suppress

import numpy as np

from recordings.raw import FORMATS, SampleFormat
from recordings.recording import LOUDEST, Array, spread
from recordings.source import Source

PLACES = 7
PROBE_BYTES = 1 << 14
MIN_BYTES = 1 << 10
RANDOM_BITS = 7.97  # A byte that needs as many as this in every format is not part of a sample.
CLEAR_LEAD_BITS = 0.25
RINGS_PER_OCTAVE = 6


def bits_per_byte(source: Source, places: int = PLACES) -> dict[str, float]:
    """Estimate the entropy of the bytes in each format. The result is empty if there are too few."""
    probes = []
    with suppress(OSError):
        for offset in spread(source.size, places, PROBE_BYTES):
            data = source.read(offset // 8 * 8, PROBE_BYTES)
            if not data:
                break
            words = np.frombuffer(data[: len(data) // 8 * 8], np.uint64)
            if len(words) * 8 >= MIN_BYTES and np.mean(words[1:] == words[:-1]) < 0.3:  # Not a hole.
                probes.append(words.view(np.uint8))
    if not probes:
        return {}
    return {name: float(np.median([_cost(data, each) for data in probes])) for name, each in FORMATS.items()}


def likeliest(costs: dict[str, float]) -> str | None:
    """Return the likeliest format, or None if the bytes are not IQ."""
    return min(costs, key=costs.__getitem__) if costs and min(costs.values()) < RANDOM_BITS else None


def better_than(name: str, costs: dict[str, float]) -> str | None:
    """Return the format that the content clearly has in place of this one."""
    best = likeliest(costs)
    return best if best and costs[best] < costs[name] - CLEAR_LEAD_BITS else None


def _cost(data: Array, stored: SampleFormat) -> float:
    with np.errstate(all="ignore"):
        values = data.view(stored.dtype)
        sound = (np.abs(values.astype(float)) < LOUDEST).reshape(-1, 2).all(axis=1)
        values = values.reshape(-1, 2)[sound]
    if sound.mean() < 0.9 or not values.any():
        return np.inf
    steps = np.spacing(np.abs(values)).astype(float) if stored.kind == "f" else np.ones(values.shape)
    steps = np.maximum(steps, min(_step(column) for column in values.T))
    points = values - values.mean(axis=0, dtype=float)
    least = np.median(steps)
    rings = np.floor(RINGS_PER_OCTAVE * np.log2(np.maximum(np.hypot(*points.T) / least, 1))).astype(int)
    outer, inner = (2 ** (2 * (rings + side) / RINGS_PER_OCTAVE) for side in (1, 0))
    areas = np.pi * least**2 * (outer - inner * (rings > 0))
    shares = np.bincount(rings)[rings] / len(rings)
    bits = np.log2(np.maximum(areas / (shares * steps.prod(axis=1)), 1)).mean()
    return float(bits / stored.sample_bytes + 8 * (1 - sound.mean()))


def _step(values: Array) -> float:
    """Return the step between levels, which is coarser than the format's if they came from a narrower one."""
    gaps = np.diff(np.unique(values).astype(float))
    if not len(gaps):
        return 0
    if len(gaps) <= 256:  # Eight bits, perhaps scaled by an odd amount.
        return float(np.quantile(gaps, 0.25))
    # The ends are left out, since clipping is not on a step.
    unit = np.spacing(gaps.max()) * 16
    return float(np.gcd.reduce(np.rint(gaps[1:-1] / unit).astype(np.int64)) * unit)
