"""Landsat's payload correction data as tables: attitude, orbit, gyros and the TM's housekeeping."""

import numpy as np

from dsp.arrays import Array
from tirosdr.missions.landsat.housekeeping import Housekeeping
from tirosdr.missions.landsat.time_code import SPACECRAFT
from tirosdr.missions.landsat.tm import layout as tm, pcd_layout as pcd
from tirosdr.missions.landsat.tm.pcd_layout import LOST, MAJOR_S, MinorFrames
from tirosdr.missions.landsat.tm.scans import TmTimeline

Columns = dict[str, Array]

IDENTIFIER = slice(96, 104)
"""Of the subcommutator: the time code in a cycle's first major frame, and 1, 2 or 3 in the others."""
IN_STEP_S = 0.05
MAX_LATE_S = 5  # A time code that is further than this from the scans' is wrong.
GYRO_WORDS = (81, 97, 128 + 17, 113, 128 + 33, 128 + 49, 128 + 81, 128 + 97, 128 + 113)
"""Three bytes for each axis, in an even minor frame and the next (figure 18)."""
TEMPERATURES = {
    "blackbody": 16,
    "silicon_focal_plane": 17,
    "shutter_flag": 18,
    "baffle": 20,
    "cold_focal_plane": 21,
    "scan_line_corrector": 24,
    "shutter_hub": 25,
    "relay_optics": 28,
    "primary_mirror": 40,
    "secondary_mirror": 42,
}
SERIAL_WORDS = {"b": 32, "d": 34, "e": 35, "f": 36, "g": 37, "l": 39}
SWITCHES = dict.fromkeys(("blackbody", "baffle", "silicon_focal_plane"), ("l", 2)) | {
    "cold_focal_plane": ("b", 7)
}
"""The serial word and bit, from the top, without which a temperature is not valid."""
SOURCES = ("ephemeris_uplinked", "roll_gyro_2", "pitch_gyro_2", "yaw_gyro_2")


class PayloadCorrection:
    """The payload correction data (PCD) of a pass, decoded into tables."""

    def __init__(self, frames: MinorFrames, timeline: TmTimeline) -> None:
        self._frames, self._timeline = frames, timeline
        began_s = timeline.clock_at(frames.time_s) - frames.numbers * pcd.FRAME_S
        begins = np.abs(np.diff(began_s, prepend=np.inf)) > IN_STEP_S
        self._majors = np.cumsum(begins) - 1
        self._words = np.full((begins.sum(), pcd.FRAMES_PER_MAJOR), LOST, np.int16)
        """The subcommutator of each major frame."""
        self._words[self._majors, frames.numbers] = frames.words[:, pcd.SUBCOMMUTATOR]
        arrived_s = began_s[begins]

        kinds = np.array([*map(_kind, self._words[:, IDENTIFIER])], float)
        known, steps = _nearest(arrived_s, np.isfinite(kinds))
        self._kinds = np.nan_to_num((kinds[known] + steps) % 4, nan=LOST).astype(int)
        """Each major frame's place in its cycle."""
        coded_s = np.array([*map(self._coded_s, self._words[:, IDENTIFIER])], float)
        known, steps = _nearest(arrived_s, np.abs(coded_s - arrived_s) < MAX_LATE_S)
        self.timed_by_scans = bool(np.isnan(steps).any())
        self._clock_s = np.where(np.isnan(steps), arrived_s, coded_s[known] + steps * MAJOR_S)

    def tables(self, housekeeping: Housekeeping) -> dict[str, Columns]:
        """Return the tables that are not empty."""
        tables = {
            "frames": self._raw(),
            "status": self._status(),
            "attitude": self._table(
                self._fields(("epa1", "epa2", "epa3", "epa4"), 0, 2**-30), 0.036 - MAJOR_S
            ),
            "ephemeris": self._ephemeris(),
            "gyro": self._gyro(),
            "gyro_drift": self._table(
                self._fields([f"{axis}_rad_s" for axis in "xyz"], 16, 2**-47 / 0.512), -14.337, kinds=(0,)
            ),
            "housekeeping": self._housekeeping(housekeeping),
        }
        return {f"pcd_{name}": columns for name, columns in tables.items() if len(columns["time_s"])}

    def _coded_s(self, words: Array) -> float:
        code = tm.packed_time_code(words[:7])
        return self._timeline.seconds(code) if code and words[:7].min() != LOST else np.nan

    def _table(self, columns: Columns, after_s: float, kinds: tuple[int, ...] = ()) -> Columns:
        """Make a row for each major frame of these kinds that has a value, timed from its start."""
        kept = ~np.all([np.ma.getmaskarray(column) for column in columns.values()], axis=0)
        kept &= np.isin(self._kinds, kinds) if kinds else True
        return self._timeline.columns(self._clock_s[kept] + after_s) | {
            name: column[kept] for name, column in columns.items()
        }

    def _fields(self, names: tuple[str, ...] | list[str], first: int, unit: float) -> Columns:
        return {name: _signed(self._words[:, first + 4 * n :][:, :4]) * unit for n, name in enumerate(names)}

    def _raw(self) -> Columns:
        words, numbers = self._frames.words, self._frames.numbers
        return (
            self._timeline.columns(self._clock_s[self._majors] + numbers * pcd.FRAME_S)
            | {"major_frame": _masked(self._kinds[self._majors]), "minor_frame": numbers}
            | {f"word_{n}": _masked(words[:, n]) for n in range(pcd.WORDS)}
        )

    def _status(self) -> Columns:
        pairs = [_signed(self._words[:, first : first + 2]) for first in range(108, 118, 2)]
        ads_c = [(50 - 0.01221 * (pair & 4095)).round(3) for pair in pairs[:4]]
        columns = {f"ads_temperature_{n}_c": each for n, each in enumerate(ads_c, 1)}
        columns |= {"frame_valid": (pairs[4] < 0).astype(int), "ground_reference": pairs[4] & 4095}
        for n, name in enumerate(SOURCES, 28):
            columns[name] = _masked(np.where(self._kinds == 0, self._words[:, n], LOST))
        return self._table(columns, 0)

    def _ephemeris(self) -> Columns:
        position = self._fields([f"{axis}_m" for axis in "xyz"], 16, 2**-8)
        velocity = self._fields([f"v{axis}_m_s" for axis in "xyz"], 28, 1000 * 2**-28)
        return self._table(position | velocity, 0.036 - MAJOR_S, kinds=(1, 3))

    def _gyro(self) -> Columns:
        words, numbers, majors = self._frames.words, self._frames.numbers, self._majors
        even = np.flatnonzero((numbers[:-1] % 2 == 0) & (np.diff(numbers) == 1) & (np.diff(majors) == 0))
        data = np.transpose([words[even + place // 128, place % 128] for place in GYRO_WORDS])
        counts = {axis: _signed(data[:, 3 * n :][:, :3]) for n, axis in enumerate(("roll", "pitch", "yaw"))}
        return (
            self._timeline.columns(self._clock_s[majors[even]] + numbers[even] * pcd.FRAME_S - 0.028)
            | {f"{axis}_count": count for axis, count in counts.items()}
            | {f"{axis}_arcsec": (-count * 0.05).round(2) for axis, count in counts.items()}
        )

    def _housekeeping(self, housekeeping: Housekeeping) -> Columns:
        serial = {name: _masked(self._words[:, n]) for name, n in SERIAL_WORDS.items()}
        columns: Columns = {}
        for name, n in TEMPERATURES.items():
            columns[f"{name}_count"] = count = _masked(self._words[:, n])
            word, bit = SWITCHES.get(name, (None, 0))
            off = False if word is None else np.ma.filled(serial[word] & 128 >> bit == 0, False)
            celsius = housekeeping.convert(f"{name}_c", count.filled(0)).round(3)
            columns[f"{name}_c"] = np.ma.array(celsius, mask=np.ma.getmaskarray(count) | off)
        columns |= {f"serial_word_{name}": word for name, word in serial.items()}
        return self._table(columns, -2 * MAJOR_S - 16.316, kinds=(2,))


def _kind(words: Array) -> float:
    if words[0] >> 4 in SPACECRAFT:
        return 0
    votes = [(words == kind).sum() for kind in (1, 2, 3)]
    return 1 + int(np.argmax(votes)) if max(votes) >= max(0.75 * (words != LOST).sum(), 2) else np.nan


def _nearest(times_s: Array, known: Array) -> tuple[Array, Array]:
    """Find for each major frame the nearest known one in step with it, and its distance or NaN."""
    apart_s = times_s[:, np.newaxis] - times_s
    steps = np.rint(apart_s / MAJOR_S)
    distances = np.where(known & (np.abs(apart_s - steps * MAJOR_S) < IN_STEP_S), np.abs(steps), np.inf)
    nearest = np.array([*map(np.argmin, distances)], int)
    own = np.arange(len(times_s)), nearest
    return nearest, np.where(np.isfinite(distances[own]), steps[own], np.nan)


def _masked(words: Array) -> np.ma.MaskedArray:
    return np.ma.array(words, mask=words == LOST)


def _signed(data: Array) -> Array:
    """Read rows of big-endian bytes as two's complement numbers."""
    bits = 8 * data.shape[1]
    value = data.astype(np.int64) @ (1 << np.arange(bits - 8, -1, -8))
    return np.ma.array((value ^ 1 << bits - 1) - (1 << bits - 1), mask=(data == LOST).any(axis=1))
