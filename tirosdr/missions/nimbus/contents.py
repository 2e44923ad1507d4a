"""The days and orbits of an SCR tape: what its summaries and headers list, against what could be read."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from dsp.arrays import Array
from tirosdr.missions.nimbus import layout as scr
from tirosdr.missions.nimbus.layout import Kind
from tirosdr.missions.nimbus.records import Records

Row = dict[str, Any]
YEARS = range(1972, 1984)
DAY_S = 86_400
NO_TIME = np.datetime64("NaT", "s")
STATISTICS = ("maximum", "minimum", "mean")


def number(pairs: Array, high_first: bool) -> Array:
    """Read numbers from double words along the last axis."""
    return pairs.astype(np.int64) @ ([4096, 1] if high_first else [1, 4096])


def moments(day: Array, second: Array, near_year: Array, near_day: Array) -> Array:
    """Put each time in the year that is nearest to a known date, or give NaT if it is impossible."""
    day = day.astype(int)
    year = (near_year + np.rint((near_day - day) / 365.25).astype(int) - 1970).astype("datetime64[Y]")
    date = year + (day - 1).astype("timedelta64[D]")
    is_time = (date.astype(year.dtype) == year) & (second <= DAY_S)
    return np.where(is_time, date + second.astype("timedelta64[s]"), NO_TIME)


def spelt(times: Array) -> Array:
    return np.where(np.isnat(times), "", np.datetime_as_string(times, timezone="UTC"))


def full_year(word: int) -> int | None:
    return next((year for year in (word, 1900 + word) if year in YEARS), None)


@dataclass
class Contents:
    """The days and the orbits that a tape lists."""

    high_first: bool
    days: dict[tuple[int, int], Row] = field(default_factory=dict)
    orbits: dict[tuple[Any, ...], Row] = field(default_factory=dict)
    """The summary comes twice and the headers repeat it, so any one copy of an entry will do."""
    dates: list[tuple[int, int, int]] = field(default_factory=list)
    """Each record that gives a year: its index, the year and the day."""
    calibration: list[Row] = field(default_factory=list)
    housekeeping: list[Row] = field(default_factory=list)
    days_announced: int = 0
    _headed: dict[int, Row] = field(default_factory=dict)

    @classmethod
    def of(cls, records: Records, high_first: bool) -> "Contents":
        contents, day_words = cls(high_first), scr.words_in(scr.DAY)
        headers: dict[int, Row] = {}
        for index in records.of_kind(Kind.SUMMARY_HEAD):
            contents.days_announced = int(records.body(index)[:1].sum())
        for index in records.of_kind(Kind.SUMMARY_DAY):
            if day := contents._add_day(index, body := records.body(index)):
                for orbit in scr.read(body[day_words:], scr.ORBIT):
                    contents._add_orbit(orbit).update(tape_year=day["year"], tape_day=day["day"])
        for index in records.of_kind(Kind.DAY_HEADER):
            if day := contents._add_day(index, body := records.body(index)):
                contents._add_calibration(day, body[day_words:])
                headers[index] = day
        for index in records.of_kind(Kind.ORBIT_HEADER):
            for orbit in scr.read(body := records.body(index), scr.ORBIT)[:1]:
                row = contents._headed[index] = contents._add_orbit(orbit)
                contents._add_housekeeping(row, body[scr.words_in(scr.ORBIT) :])
                if row["tape_day"] is None and (earlier := [day for n, day in headers.items() if n < index]):
                    row.update(tape_year=earlier[-1]["year"], tape_day=earlier[-1]["day"])
        contents.dates.sort()
        return contents

    def count(self, records: Records, frames: Array, owners: Array) -> int:
        """Enter the major frames read from each orbit, and return how many are known to be missing."""
        orbits, numbers = number(frames["orbit"], self.high_first), records.words[:, scr.NUMBER].astype(int)
        bounds = np.searchsorted(owners, np.arange(len(numbers) + 1))
        row, last, missing = None, 0, 0
        for index in sorted(
            [*self._headed, *records.of_kind(Kind.DATA), *records.of_kind(Kind.END_OF_ORBIT)]
        ):
            held, step = orbits[bounds[index] : bounds[index + 1]], numbers[index] - numbers[last]
            if index in self._headed:
                row = self._headed[index]
            elif len(held):
                # Its header is lost if the numbering starts again, or jumps into another orbit.
                if row is None or step < 1 or (step > 1 and held[0] != row["orbit"]):
                    row, step = self._headless(int(held[0])), numbers[index] - 1
                row["major_frames_read"] += len(held)
                missing += scr.FRAMES_PER_RECORD * max(step - 1, 0) * ("major_frames" not in row)
            last = index
        listed = (row for row in self.orbits.values() if "major_frames" in row)
        return int(missing) + sum(max(row["major_frames"] - row["major_frames_read"], 0) for row in listed)

    def tables(self) -> dict[str, dict[str, Array]]:
        for day in self.days.values():
            key = day["year"], day["day"]
            own = [row for row in self.orbits.values() if (row["tape_year"], row["tape_day"]) == key]
            day["major_frames_read"] = sum(row["major_frames_read"] for row in own)
        for row in self.orbits.values():
            if row["tape_year"] in YEARS:
                day, second = np.array(
                    [[row[f"{end}_{unit}"] for end in ("first", "last")] for unit in ("day", "second")]
                )
                row["start"], row["end"] = spelt(
                    moments(day, second, row["tape_year"], row["tape_day"])
                ).tolist()
        lists = {
            "scr_days": [*self.days.values()],
            "scr_orbits": [*self.orbits.values()],
            "scr_calibration": self.calibration,
            "scr_orbit_housekeeping": self.housekeeping,
        }
        return {name: _columns(rows) for name, rows in lists.items() if rows}

    def _row(self, entry: np.void) -> Row:
        names = entry.dtype.names or ()
        return {n: int(number(entry[n], self.high_first) if entry[n].ndim else entry[n]) for n in names}

    def _add_day(self, index: int, body: Array) -> Row | None:
        for entry in scr.read(body, scr.DAY)[:1]:
            row = self._row(entry)
            if year := full_year(row["year"]):
                self.dates.append((index, year, row["day"]))
                row["year"] = year
            return self.days.setdefault((row["year"], row["day"]), row)
        return None

    def _add_orbit(self, entry: np.void) -> Row:
        row = self._row(entry)
        key = row["orbit"], row["recorder"], row["first_day"], row["first_second"]
        row["recorder"] = dict(enumerate(scr.RECORDERS)).get(row["recorder"], str(row["recorder"]))
        return self.orbits.setdefault(
            key, {"tape_year": None, "tape_day": None, **row, "major_frames_read": 0}
        )

    def _headless(self, orbit: int) -> Row:
        for row in self.orbits.values():
            is_free = not row["major_frames_read"] and not any(row is each for each in self._headed.values())
            if row["orbit"] == orbit and is_free:
                return row
        blank = {"tape_year": None, "tape_day": None, "orbit": orbit, "major_frames_read": 0}
        return self.orbits.setdefault((len(self.orbits),), blank)

    def _add_calibration(self, day: Row, words: Array) -> None:
        groups = words[: len(words) // 4 * 4].reshape(-1, 4).tolist()
        for name, terms in zip(scr.CALIBRATION_GROUPS, groups, strict=False):
            named = dict(zip(scr.CALIBRATION_TERMS, terms, strict=True))
            self.calibration.append({"year": day["year"], "day": day["day"], "channel": name, **named})

    def _add_housekeeping(self, orbit: Row, words: Array) -> None:
        count = int(words[:1].sum())
        if len(words) > len(STATISTICS) * count > 0:
            for name, values in zip(
                STATISTICS, words[1:][: 3 * count].reshape(3, count).tolist(), strict=True
            ):
                named = dict(zip(scr.HOUSEKEEPING, values, strict=False))
                self.housekeeping.append({"orbit": orbit["orbit"], "statistic": name, **named})


def _columns(rows: list[Row]) -> dict[str, Array]:
    names = dict.fromkeys(name for row in sorted(rows, key=len, reverse=True) for name in row)
    return {name: np.array([row.get(name) for row in rows]) for name in names}
