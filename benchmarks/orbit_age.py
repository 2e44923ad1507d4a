"""How far out elements are, by their age: each set in a file is run to the epoch of every other."""

import sys
from itertools import pairwise, permutations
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


def main() -> None:
    if len(sys.argv) != 2:
        raise SystemExit("Usage: python -m benchmarks.orbit_age FILE")
    days, errors_km = errors_by_age(Path(sys.argv[1]))
    print("| Days | Pairs | Median, km | Nine in ten, km |\n|---|---|---|---|")
    for low, high in pairwise(EDGES_DAYS):
        if len(some := errors_km[(low <= days) & (days < high)]):
            print(
                f"| {low} to {high} | {len(some)} | {np.median(some):.1f} | {np.percentile(some, 90):.1f} |"
            )


if __name__ == "__main__":
    main()
