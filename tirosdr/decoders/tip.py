"""TIP frames to their satellite, their time and their health."""

from collections import Counter

import numpy as np

from frames import tip
from frames.frame import Array
from tirosdr.decoders.agreement import count_nearby, majority, number_frames
from tirosdr.decoders.reception import DAY_MS, Hints, Received, Reception
from tirosdr.satellites import BY_TIP_ID

FRAME_MS = 100


def decode_tip(received: Received, hints: Hints) -> Reception:
    frames = received.words
    counters = tip.counters(frames)
    rows, numbers = number_frames(
        periods=received.offset_s / tip.FRAMING.period_s,
        counts=(counters >> 9) * tip.FRAMES_PER_MAJOR + (counters & 511),
        cycle=tip.FRAMES_PER_CYCLE,
        wrong_bits=lambda guess: np.bitwise_count(tip.counters_of(guess) ^ counters),
        longest_gap=tip.FRAMES_PER_CYCLE // 2,
    )
    reception = Reception("dsb", frames, rows, received.snr_db, tip=frames)
    identifier = majority(tip.spacecraft_id(frames), 4)
    reception.details |= {"spacecraft_id": identifier, "tip": parity_summary(frames)}
    reception.name_satellite(
        None if identifier is None else BY_TIP_ID.get(identifier),
        hints,
        "Too few frames agree on a spacecraft."
        if identifier is None
        else f"Spacecraft {identifier} is not known.",
    )
    codes = [] if numbers is None else _time_codes(frames, rows, numbers)
    reception.details["time_codes"] = codes
    reception.set_time(_first_time(codes), received.offset_s[0], hints)
    return reception


def parity_summary(frames: Array) -> dict[str, int]:
    return {"frames": len(frames), "parity_ok": int(tip.parity_passes(frames).all(axis=1).sum())}


def _time_codes(frames: Array, rows: Array, numbers: Array) -> list[dict[str, int]]:
    """Those that pass parity, in frames that their neighbours' counters show to be a minor frame 0."""
    day, spare, ms = tip.time_code(frames)
    passes = tip.parity_passes(frames)
    sound = (numbers % tip.FRAMES_PER_MAJOR == 0) & passes[:, 0]
    sound &= (spare == tip.TIME_CODE_SPARE) & (day >= 1) & (day <= 366) & (ms < DAY_MS)
    # Parity misses two wrong bits, which is common in a weak signal. A lone code needs good neighbours.
    clean = np.asarray(passes.all(axis=1))
    clean &= count_nearby(~clean) <= 2
    codes = [
        {"row": int(rows[n]), "day_of_year": int(day[n]), "ms_of_day": int(ms[n])}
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


def _first_time(codes: list[dict[str, int]]) -> tuple[int, int] | None:
    """The time that most codes agree on. There is one only every 32 s, so a short clip rests on one."""
    ranked = Counter(_start_ms(code, codes) for code in codes).most_common(2)
    if not ranked or (len(ranked) == 2 and ranked[0][1] == 1):
        return None
    return divmod(ranked[0][0], DAY_MS) if ranked[0][0] >= 0 else None
