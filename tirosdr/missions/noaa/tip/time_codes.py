"""When TIP frames were sent, from the time code that comes every 32 s."""

from collections import Counter

import numpy as np

from dsp.arrays import Array
from tirosdr.decoding.voting import count_nearby
from tirosdr.missions.noaa.tip import layout as tip
from tirosdr.missions.noaa.tip.numbering import Numbering
from tirosdr.model.decoded import DAY_MS

FRAME_MS = 100


def time_codes(frames: Array, numbering: Numbering) -> list[dict[str, int]]:
    """Those that pass parity, in frames that their neighbours' counters show to be a minor frame 0."""
    if not numbering.placed.any():
        return []
    day, spare, ms = tip.time_code(frames)
    passes = tip.parity_passes(frames)
    sound = numbering.placed & (numbering.numbers % tip.FRAMES_PER_MAJOR == 0) & passes[:, 0]
    sound &= (spare == tip.TIME_CODE_SPARE) & (day >= 1) & (day <= 366) & (ms < DAY_MS)
    # Parity misses two wrong bits, which is common in a weak signal. A lone code needs good neighbours.
    clean = np.asarray(passes.all(axis=1))
    clean &= count_nearby(~clean) <= 2
    codes = [
        {"row": int(numbering.rows[n]), "day_of_year": int(day[n]), "ms_of_day": int(ms[n])}
        for n in np.flatnonzero(sound)
    ]
    return [code for code, alone in zip(codes, clean[sound], strict=True) if alone or _has_twin(code, codes)]


def _start_ms(code: dict[str, int], codes: list[dict[str, int]]) -> int:
    """The first frame's time by this code, counted from day 0."""
    start_ms = code["day_of_year"] * DAY_MS + code["ms_of_day"] - code["row"] * FRAME_MS
    if start_ms < DAY_MS:  # It began before New Year, and an earlier code may say how long that year was.
        start_ms += DAY_MS * max(other["day_of_year"] * (other["day_of_year"] >= 365) for other in codes)
    return start_ms


def _has_twin(code: dict[str, int], codes: list[dict[str, int]]) -> bool:
    return sum(_start_ms(other, codes) == _start_ms(code, codes) for other in codes) > 1


def first_time(codes: list[dict[str, int]]) -> tuple[int, int] | None:
    """The time that most codes agree on. There is one only every 32 s, so a short clip rests on one."""
    ranked = Counter(_start_ms(code, codes) for code in codes).most_common(2)
    if not ranked or (len(ranked) == 2 and ranked[0][1] == 1):
        return None
    return divmod(ranked[0][0], DAY_MS) if ranked[0][0] >= 0 else None
