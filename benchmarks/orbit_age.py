"""How far out elements are, by their age: each set in a file is run to the epoch of every other."""

import sys
from itertools import pairwise
from pathlib import Path

import numpy as np

from tests.support.orbit_age import EDGES_DAYS, errors_by_age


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
