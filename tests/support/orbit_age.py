"""How far out elements are, by their age."""

from itertools import permutations
from pathlib import Path

import numpy as np

from tirosdr.orbit.elements import DAY_S
from tirosdr.orbit.reading import read_file

EDGES_DAYS = (0, 3, 7, 14, 21, 30, 45, 60, 90, 120, 180, 365)

SAME_SET_DAYS = 0.1


def errors_by_age(path: Path) -> tuple[np.ndarray, np.ndarray]:
    """Ages in days, and errors in km."""
    pairs, now = [], np.zeros(())
    for old, new in permutations(read_file(path).orbits, 2):
        days = abs(new.epoch - old.epoch).total_seconds() / DAY_S
        if old.norad == new.norad and SAME_SET_DAYS < days < EDGES_DAYS[-1]:
            pairs.append((days, np.linalg.norm(old.state(new.epoch, now)[0] - new.state(new.epoch, now)[0])))
    ages_days, errors_km = np.array(pairs).reshape(-1, 2).T
    return ages_days, errors_km
