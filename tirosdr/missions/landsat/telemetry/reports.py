"""The reports of Landsat's on-board computer in engineering units.

The figures that place the values of reports 11 to 13 are lost. Each of those is read only where its values
prove to be what the text says that they are, and otherwise stays raw.
"""

from collections.abc import Callable

import numpy as np

from dsp.arrays import Array
from tirosdr.calibration import robust
from tirosdr.missions.landsat.telemetry import layout as telemetry
from tirosdr.missions.landsat.telemetry.clock import PERIOD_MS, TelemetryClock
from tirosdr.missions.landsat.telemetry.table import Columns, TelemetryTable

TABLES = {
    telemetry.INCREMENTS: "increments",
    telemetry.ATTITUDE: "attitude",
    telemetry.MODES: "modes",
    telemetry.GYRO_MODE: "gyro_mode",
    telemetry.GYRO_BIAS: "gyro_bias",
    telemetry.FLIGHT_TIME: "flight_time",
    telemetry.GYROS: "gyros",
    telemetry.EPHEMERIS: "ephemeris",
}
AT_EPOCH = (telemetry.INCREMENTS, telemetry.ATTITUDE, telemetry.GYRO_BIAS, telemetry.EPHEMERIS)
MAX_WRONG_BITS = 2
MIN_SHARE = 0.05
"""This share of the reports must agree with a layout. Bit errors spoil many, but a wrong layout all."""
MAX_TRIED = 64
EPOCH_ERROR_MS, MAX_LATE_MS = 2, 40_000
RADII_M, SPEEDS_M_S, INCLINATION_DEG = (7.0e6, 7.15e6), (7450, 7550), 98.2


class Reports:
    """The tables made from the on-board computer's reports."""

    def __init__(self, frames: Array, clock: TelemetryClock) -> None:
        self._words, self._clock = frames[:, telemetry.REPORT_WORDS], clock
        self.numbers, self.on_schedule = _numbers(frames[:, telemetry.REPORT_NUMBER], clock.minor)
        self.places: dict[str, int | None] = {}
        """Where the values of reports 11 to 13 were found, or None if they came and were not."""
        self.tables: dict[str, Columns] = {}
        # The first frame of each report's epoch, and how much later the computer's time for that epoch is.
        self._epoch_rows = clock.rows - clock.minor % telemetry.EPOCH_FRAMES
        self._epoch_late_ms = np.full(len(frames), np.nan)

        raw = self._table(np.arange(len(frames)))
        raw.put("report", self.numbers)
        self.tables["reports"] = raw.columns() | {f"word_{n}": w for n, w in enumerate(self._words.T, 1)}
        self._add_flight_time()
        for number, fields in telemetry.FIELDS.items():
            self._add(number, fields)
        if word := self._first_word("gyros_word", telemetry.GYROS, _are_gyros):
            self._add_gyros(word)
        if word := self._first_word("ephemeris_word", telemetry.EPHEMERIS, _is_orbit):
            self._add(telemetry.EPHEMERIS, telemetry.ephemeris_fields(word))

    def _table(self, at: Array) -> TelemetryTable:
        return TelemetryTable(self._clock.time_s[at], self._clock.time_ms[at])

    def _epoch_s(self, at: Array) -> Array:
        return (self._epoch_rows[at] * PERIOD_MS + self._epoch_late_ms[at]) / 1000

    def _add(self, number: int, fields: dict[str, telemetry.Field]) -> None:
        if not len(at := np.flatnonzero(self.numbers == number)):
            return
        table = self._table(at)
        if number in AT_EPOCH:
            table.put("epoch_s", self._epoch_s(at).round(4))
        for name, field in fields.items():
            table.put(name, values := field.read(self._words[at]))
            table.judge(name, values, field.step or 0)
        self.tables[TABLES[number]] = table.columns()

    def _first_word(self, name: str, number: int, fits: Callable[[Array, int], Array]) -> int | None:
        if not len(reports := self._words[self.numbers == number]):
            return None
        words = [word for word in (1, 2) if fits(reports, word).mean() >= MIN_SHARE]
        self.places[name] = words[0] if len(words) == 1 else None
        return self.places[name]

    def _add_gyros(self, word: int) -> None:
        """Add a row for each set, timed by its report. An epoch's first set is from the cycle before."""
        at = np.flatnonzero(self.numbers == telemetry.GYROS).repeat(telemetry.GYRO_SETS)
        sets, fields = np.arange(len(at)) % telemetry.GYRO_SETS, telemetry.gyro_fields(word)
        is_second = self._clock.minor[at] % telemetry.EPOCH_FRAMES >= telemetry.EPOCH_FRAMES // 2
        table = self._table(at)
        table.put("set", sets)
        cycles = is_second * telemetry.GYRO_SETS + sets - 1
        table.put("epoch_s", (self._epoch_s(at) + cycles * telemetry.CYCLE_S).round(4))
        for name in fields[0]:
            values = np.choose(sets, [each[name].read(self._words[at]) for each in fields])
            table.put(name, values.round(12) + 0.0)
            table.judge(
                name, values, telemetry.GYRO_STEP_RAD, self._clock.time_s[at] + sets * telemetry.CYCLE_S
            )
        self.tables[TABLES[telemetry.GYROS]] = table.columns()

    def _add_flight_time(self) -> None:
        at, clock = np.flatnonzero(self.numbers == telemetry.FLIGHT_TIME), self._clock
        if len(timed := at[np.isfinite(clock.time_ms[at])]) < 2:
            return
        bit = self.places["flight_time_bit"] = _flight_time_bit(self._words[timed], clock.time_ms[timed])
        if bit is None:
            return
        time_ms, table = telemetry.flight_time_ms(self._words[at], bit), self._table(at)
        epoch_ms = clock.time_ms - (clock.rows - self._epoch_rows) * PERIOD_MS
        late_ms = time_ms - epoch_ms[at]
        usual_ms = float(robust.median(late_ms))
        # Both clocks are the satellite's own, so one figure holds for all, whatever wrong bits say.
        if self.on_schedule and np.mean(np.abs(late_ms - usual_ms) <= EPOCH_ERROR_MS) >= MIN_SHARE:
            self._epoch_late_ms[:] = usual_ms
        table.put("epoch_s", self._epoch_s(at).round(4))
        table.put("flight_time_ms", time_ms)
        table.judge("flight_time_ms", time_ms, telemetry.FLIGHT_TIME_STEP_MS)
        self.tables[TABLES[telemetry.FLIGHT_TIME]] = table.columns()


def _numbers(said: Array, minor: Array) -> tuple[Array, bool]:
    """Correct each report's number by table 20, and give -1 for a report that is out of place."""
    due = np.array([telemetry.SCHEDULE.get(n, 0) for n in range(telemetry.MAJOR_FRAMES)] + [0])[minor]
    said, listed = said.astype(np.int64), due > 0
    if listed.any() and np.mean(said[listed] == due[listed]) < 0.5:
        return said, False
    close = listed & (np.bitwise_count(said ^ due) <= MAX_WRONG_BITS)
    return np.select([close, np.isin(said, [*TABLES]) & (minor >= 0)], [due, -1], said), True


def _flight_time_bit(reports: Array, clock_ms: Array) -> int | None:
    """Find the one position at which a number is near the time code and grows as that does."""
    earlier = np.unique(np.linspace(0, len(reports) - 2, MAX_TRIED).astype(int))
    found = []
    for bit in range(8 * telemetry.WORDS - telemetry.FLIGHT_TIME_BITS + 1):
        before_ms, after_ms = (telemetry.flight_time_ms(reports[n], bit) for n in (earlier, earlier + 1))
        error_ms = after_ms - before_ms - np.diff(clock_ms)[earlier]
        fits = (np.abs(error_ms) <= EPOCH_ERROR_MS) & (np.abs(before_ms - clock_ms[earlier]) < MAX_LATE_MS)
        if fits.mean() >= MIN_SHARE:
            found.append(bit)
    return found[0] if len(found) == 1 else None


def _are_gyros(reports: Array, word: int) -> Array:
    """Say whether the values turn in pitch at the orbit's rate, and hardly at all otherwise."""
    samples = [[field.read(reports) for field in each.values()] for each in telemetry.gyro_fields(word)]
    steps = np.array(samples) / telemetry.GYRO_STEP_RAD
    wanted = np.array([[0], [telemetry.ORBITAL_PITCH_STEPS], [0]])
    return (np.abs(steps - wanted) < 0.1 * telemetry.ORBITAL_PITCH_STEPS).all(axis=(0, 1))


def _is_orbit(reports: Array, word: int) -> Array:
    """Say whether the values have Landsat's height, speed and inclination."""
    position, velocity = np.array(
        [field.read(reports) for field in telemetry.ephemeris_fields(word).values()]
    ).reshape(2, 3, -1)
    radius, speed = np.linalg.norm(position, axis=0), np.linalg.norm(velocity, axis=0)
    pole = np.cross(position, velocity, axis=0)
    inclination_deg = np.degrees(np.arctan2(np.hypot(pole[0], pole[1]), pole[2]))
    is_low = (radius.clip(*RADII_M) == radius) & (speed.clip(*SPEEDS_M_S) == speed)
    is_round = np.abs(np.sum(position * velocity, axis=0)) < 0.02 * radius * speed
    return is_low & (np.abs(inclination_deg - INCLINATION_DEG) < 1) & is_round
