"""Tables of telemetry values as received, which name those that a wrong bit has probably hit."""

from itertools import combinations

import numpy as np

from dsp.arrays import Array
from tirosdr.calibration import robust
from tirosdr.missions.landsat.time_code import DAY_MS

Columns = dict[str, Array]

NEIGHBOURS = (-3, -2, -1, 1, 2, 3)
LEAST_NEIGHBOURS = 3
TOLERANCE_STEPS = 3.5
TOLERANCE_SCATTERS = 10


class Table:
    def __init__(self, time_s: Array, clock_ms: Array) -> None:
        self._time_s = time_s
        self._columns = {
            "time_s": time_s.round(4),
            "day_of_year": whole(clock_ms // DAY_MS),
            "time_of_day_s": (clock_ms % DAY_MS / 1000).round(4),
        }
        self._suspects: Columns = {}

    def put(self, name: str, values: Array) -> None:
        self._columns[name] = values

    def judge(self, name: str, values: Array, step: float, time_s: Array | None = None) -> None:
        """``step`` is the lowest bit of these values, or 0 for states. ``time_s`` parts rows of one time."""
        time_s = self._time_s if time_s is None else time_s
        self._suspects[name] = suspects(time_s, values, TOLERANCE_STEPS * abs(step))

    def columns(self) -> Columns:
        if not self._suspects:
            return self._columns
        names, flags = np.array([*self._suspects]), np.column_stack([*self._suspects.values()])
        text = np.full(len(flags), "", object)
        for row in np.flatnonzero(flags.any(axis=1)):
            text[row] = " ".join(names[flags[row]])
        return self._columns | {"suspect": text.astype(str)}


def suspects(time_s: Array, values: Array, least_tolerance: float) -> Array:
    """The values that lie on no straight line through two of their neighbours. A step leaves none such."""
    known = np.flatnonzero(np.isfinite(values))
    flags = np.zeros(len(values), bool)
    if len(known) <= LEAST_NEIGHBOURS:
        return flags
    time_s, values = time_s[known], values[known].astype(float)
    padded = np.pad([time_s, values], ((0, 0), (3, 3)), constant_values=np.nan)
    moved = {n: padded[:, 3 + n :][:, : len(known)] for n in NEIGHBOURS}
    misses = {}
    for one, other in combinations(NEIGHBOURS, 2):
        (t1, v1), (t2, v2) = moved[one], moved[other]
        misses[one, other] = np.abs(v1 + (v2 - v1) * (time_s - t1) / (t2 - t1 + 1e-12) - values)
    least = np.fmin.reduce([*misses.values()])
    # In a short series one spike is most of the scatter between neighbours, but never of the best fits.
    scatter = min(float(robust.median(misses[-1, 1])), 4 * float(robust.median(least)))
    flags[known] = least > max(least_tolerance, TOLERANCE_SCATTERS * scatter, 1e-12)
    return flags


def whole(values: Array) -> Array:
    """As whole numbers, with -1 for those that were lost."""
    return np.nan_to_num(values.astype(float), nan=-1).astype(np.int64)


def is_suspect(columns: Columns, name: str) -> Array:
    return np.array([name in text.split() for text in columns["suspect"].tolist()], bool)
