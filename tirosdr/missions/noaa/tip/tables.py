"""TIP's own words, and those of the instruments that we do not interpret, as tables with a row per frame."""

from collections.abc import Sequence

import numpy as np

from dsp.arrays import Array
from tirosdr.missions.noaa.tip import layout as tip
from tirosdr.missions.noaa.tip.stream import TipStream

Columns = dict[str, Array]


def tip_tables(stream: TipStream, layout: tip.Layout | None) -> dict[str, Columns]:
    """Make the tables. Without a layout, they hold only what both generations have in common."""
    frames, numbering = stream.frames, stream.numbering
    major, minor = np.divmod(numbering.numbers % tip.FRAMES_PER_CYCLE, tip.FRAMES_PER_MAJOR)
    major, minor = (np.where(numbering.placed, count, -1) for count in (major, minor))
    when = {"time_s": stream.time_s.round(3), "major_frame": major, "minor_frame": minor}

    def table(columns: Columns, positions: Sequence[int]) -> Columns:
        return when | columns | {"sound": np.asarray(stream.valid[:, positions].all(axis=1), np.uint8)}

    def raw(positions: Sequence[int]) -> Columns:
        return table({f"byte_{position}": frames[:, position] for position in positions}, positions)

    subcommutators = tip.SUBCOMMUTATORS | (layout.subcommutators if layout else {})
    cpu = {f"{name}_{n}": first for name, firsts in tip.CPU.items() for n, first in enumerate(firsts, 1)}
    tables = {
        "tip_frames": table(_frame_columns(frames, minor), range(tip.FRAMING.words)),
        "tip_housekeeping": table(
            _housekeeping(frames, minor, subcommutators), [byte for byte, _ in subcommutators.values()]
        ),
        "tip_sem": raw(tip.SEM),
        "tip_cpu": table(
            {name: tip.word_at(frames, first) for name, first in cpu.items()},
            [first + n for first in cpu.values() for n in (0, 1)],
        ),
    }
    return tables | ({"tip_dcs": raw(layout.dcs), "tip_other": raw(layout.other)} if layout else {})


def _frame_columns(frames: Array, minor: Array) -> Columns:
    counters, status = tip.counters(frames), tip.status(frames)
    day, _, ms = tip.time_code(frames)
    passes = tip.parity_passes(frames).astype(np.uint8)
    return {
        "sync_errors": tip.wrong_sync_bits(frames),
        "spacecraft_id": tip.spacecraft_id(frames),
        "major_counter": counters >> 9,
        "minor_counter": counters & 511,
        "day_of_year": np.where(minor == 0, day, -1),
        "ms_of_day": np.where(minor == 0, ms, -1),
        **status,
        "mode": np.array(tip.MODES)[status["mode"]],
        **{f"parity_{n}": passed for n, passed in enumerate(passes.T, 1)},
    }


def _housekeeping(frames: Array, minor: Array, subcommutators: dict[str, tuple[int, int]]) -> Columns:
    columns = {}
    for name, (byte, period_frames) in subcommutators.items():
        displaced = (minor == 0) & (byte in range(tip.FRAMING.words)[tip.TIME_CODE])
        columns[f"{name}_slot"] = np.where(minor < 0, -1, minor % period_frames)
        columns[name] = np.where(displaced, -1, frames[:, byte].astype(np.int16))
    return columns
