"""Landsat's telemetry frames, from a spacecraft that points at the Earth from the nominal orbit."""

from collections.abc import Iterator
from datetime import UTC, datetime
from functools import lru_cache

import numpy as np
from scipy import special
from scipy.spatial.transform import Rotation

from frames.bits import to_bits
from tirosdr.missions.landsat import time_code as landsat_time
from tirosdr.missions.landsat.housekeeping import Housekeeping
from tirosdr.missions.landsat.telemetry import layout as telemetry
from tirosdr.missions.landsat.telemetry.layout import FRAMING, SUBCARRIER_HZ
from tirosdr.model import Array, Catalogue, InputError, satellite_named
from tirosdr.orbit.elements import Elements, sidereal_angle
from tirosdr.simulate.channel import rotation
from tirosdr.simulate.transmitter import FrameMaker, Spacecraft, Transmitter

ALONE_RAD, SHARED_RAD, HIGH_RATE_RAD, RANGING_RAD = 1.6, 0.8, 1.0, 0.6
BESIDE = {"32k": 32e3, "256k": 256e3, "ranging": 0}
"""The other signals, with their bit rates. Their data is random, and ranging is its major tone."""
RANGING_HZ = 500e3
PHASES = 1 << 12
HARMONICS = np.arange(-6, 7)
DEFAULT_START = datetime(1985, 6, 21, 9, 30, tzinfo=UTC)
FIRST_COUNT = 124  # That of frame 0, so that even a short recording has a time code.
PERIOD_S, NODE_HOURS = 5933.0472, 9.75
PITCH_RATE_RAD_S = -2 * np.pi / PERIOD_S
TEMPERATURES_C = {
    **{"blackbody_c": 30, "silicon_focal_plane_c": 18, "shutter_flag_c": 9, "baffle_c": 14},
    **{"cold_focal_plane_c": -181, "scan_line_corrector_c": 24, "shutter_hub_c": 12, "relay_optics_c": 16},
    **{"primary_mirror_c": 13, "secondary_mirror_c": 20},
}
LAMP_STATE_S = 2.857
LAMP_COUNTS = 150
MSS_OFF = ("mss_power_b_on", "high_gain", "high_voltage_b_on")


def biphase_s(bits: Array, level: int = 0) -> Array:
    """Encode each bit as two levels. The level changes before every bit, and halfway through a 0."""
    changes = np.stack([np.ones_like(bits), 1 - bits], axis=-1).ravel()
    return np.bitwise_xor.accumulate(changes) ^ level


class TransponderModulator:
    """exp(j·(β·level·sin(2π·subcarrier·t) + other signals)), with the harmonics that a recorder passes."""

    def __init__(
        self, make: FrameMaker, rate_hz: float, offset_hz: float = 0, beside: str | None = None
    ) -> None:
        if beside is not None and beside not in BESIDE:
            raise InputError(
                f"There is no signal '{beside}' beside the telemetry. Choose from {', '.join(BESIDE)}."
            )
        self._make, self._beside = lru_cache(maxsize=4)(make), beside
        self._first_levels = [0]  # Before each frame.
        self._high_rate = biphase_s(np.random.default_rng(0).integers(0, 2, 100_003, np.uint8))
        outside = np.abs(HARMONICS * SUBCARRIER_HZ + offset_hz) / rate_hz
        passed = np.sin(np.pi / 2 * np.clip((0.5 - outside) / 0.06, 0, 1)) ** 2
        amplitudes = special.jv(HARMONICS, SHARED_RAD if beside else ALONE_RAD) * passed
        turns = np.exp(2j * np.pi * np.outer((np.arange(PHASES) + 0.5) / PHASES, HARMONICS))
        self._cycle = (turns @ amplitudes).astype(np.complex64)
        left = 1 if not beside else np.cos(HIGH_RATE_RAD) if BESIDE[beside] else special.j0(RANGING_RAD)
        self.noise_density_at_0_db = (
            float(np.sum((left * amplitudes[abs(HARMONICS) == 1]) ** 2)) / FRAMING.bit_rate_hz
        )
        """Eb, counting only the first pair of sidebands, as table H-2 does, as far as they are recorded."""

    def iq(self, times_s: Array) -> Array:
        halves = (times_s * (2 * FRAMING.bit_rate_hz)).astype(np.int64)
        first, last = (int(half) // (2 * FRAMING.frame_bits) for half in halves[[0, -1]])
        levels = np.concatenate([self._levels(number) for number in range(first, last + 1)]).astype(np.int64)
        phases = (times_s * (SUBCARRIER_HZ * PHASES)).astype(np.int64)
        phases += (levels * (PHASES // 2))[halves - first * 2 * FRAMING.frame_bits]
        iq = self._cycle[phases & PHASES - 1]
        if self._beside and (bit_rate_hz := BESIDE[self._beside]):
            other = self._high_rate[(times_s * (2 * bit_rate_hz)).astype(np.int64) % len(self._high_rate)]
            iq *= np.exp(1j * HIGH_RATE_RAD * np.array([-1, 1])).astype(np.complex64)[other]
        elif self._beside:
            iq *= rotation(RANGING_RAD / (2 * np.pi) * rotation(RANGING_HZ * times_s).imag)
        return iq

    def _levels(self, number: int) -> Array:
        known = self._first_levels
        while len(known) <= number:
            known.append(int(biphase_s(np.unpackbits(self._make(len(known) - 1)), known[-1])[-1]))
        return biphase_s(np.unpackbits(self._make(number)), known[number])


class Telemetry:
    """A simulated telemetry system. Reports 11 to 13 begin at their first word, which is a guess."""

    def __init__(self, satellite: str = "landsat-5", start: datetime = DEFAULT_START, seed: int = 0) -> None:
        numbers = {name: number for number, name in landsat_time.SPACECRAFT.items()}
        if satellite not in numbers:
            raise InputError(f"{satellite} does not send Landsat's telemetry. Choose landsat-4 or landsat-5.")
        self._spacecraft, self._start, self._seed = numbers[satellite], start, seed
        new_year = datetime(start.year, 1, 1, tzinfo=UTC)
        self._start_ms = 1000 * (start - new_year).total_seconds() + landsat_time.DAY_MS
        hours = self._start_ms % landsat_time.DAY_MS / 3.6e6
        node_deg = float(np.degrees(sidereal_angle(start, np.zeros(()))) + 15 * (NODE_HOURS + 12 - hours))
        norad = satellite_named(satellite).norad or 1
        self.orbit = Elements(norad, start, 14.571, 0.001, 98.2, node_deg % 360, 90, 30, 0, satellite)
        housekeeping = Housekeeping(Catalogue())
        self._counts = {name: housekeeping.counts(name, value) for name, value in TEMPERATURES_C.items()}
        self._major_frame = lru_cache(maxsize=2)(self._make_major_frame)

    def frame(self, number: int) -> Array:
        """Make one frame. Frame 0 begins at the start."""
        major, minor = divmod(number + FIRST_COUNT, telemetry.MAJOR_FRAMES)
        return self._major_frame(major)[minor]

    def bits(self, seconds: float) -> Iterator[Array]:
        """Give NRZ-L bits, one frame at a time."""
        count, length = round(seconds * telemetry.FRAMING.bit_rate_hz), telemetry.FRAMING.frame_bits
        for first in range(0, count, length):
            yield np.unpackbits(self.frame(first // length))[: count - first]

    def _make_major_frame(self, major: int) -> Array:
        counts = major * telemetry.MAJOR_FRAMES + np.arange(telemetry.MAJOR_FRAMES)
        times_s = (counts - FIRST_COUNT) * telemetry.FRAMING.period_s
        # What is not published: words that wander about levels of their own, and spares that are zero.
        levels = np.random.default_rng(self._seed).integers(-60, 254, telemetry.FRAMING.words)
        random = np.random.default_rng([self._seed, major % 2**32])
        frames = (levels + random.integers(0, 3, (len(counts), len(levels)))).clip(0).astype(np.uint8)
        frames[:, [*telemetry.SUBCOMMUTATORS.values(), *telemetry.REPORT_WORDS]] = random.integers(
            0, 256, (len(counts), 31)
        )
        frames[:, : len(telemetry.SYNC)] = telemetry.SYNC
        frames[:, telemetry.FORMAT_WORD] = telemetry.MISSION_FORMAT
        frames[:, telemetry.COUNTER] = counts % telemetry.COUNTER_CYCLE
        self._add_housekeeping(frames, times_s)
        frames[:, telemetry.REPORT_NUMBER] = numbers = np.array(
            [telemetry.SCHEDULE.get(minor, 20 + minor % 40) for minor in range(len(counts))]
        )
        # An epoch is when its first frame begins, and the gyros' first set is a cycle before it.
        epochs_s = times_s[:: telemetry.EPOCH_FRAMES].repeat(telemetry.EPOCH_FRAMES)
        for number in set(telemetry.SCHEDULE.values()):
            rows = np.flatnonzero(numbers == number)
            frames[np.ix_(rows, telemetry.REPORT_WORDS)] = self._reports(number, epochs_s[rows])
        return frames

    def _add_housekeeping(self, frames: Array, times_s: Array) -> None:
        sensors, subcommutators = telemetry.SENSORS["printed"], telemetry.SUBCOMMUTATORS
        code = landsat_time.write(self._spacecraft, self._start_ms + 1000 * times_s[0])
        frames[: len(code), subcommutators[1]] = code
        for name, word in sensors.words.items():
            frames[:, word] = self._sensor(name, times_s)
        for name, slot in sensors.slots.items():
            frames[slot, subcommutators[1]] = self._sensor(name, times_s[:1])[0]
        for band, slot in enumerate(telemetry.MSS_VIDEO_SLOTS.values()):
            frames[slot, subcommutators[2]] = 90 + 10 * band + 20 * np.sin(times_s[0] / 70)
        for number, flags in telemetry.MSS_FLAGS.items():
            on = [bit for name, bit in flags.items() if not name.endswith(MSS_OFF)]
            frames[0, subcommutators[number]] = sum(128 >> bit for bit in on)

    def _sensor(self, name: str, times_s: Array) -> Array:
        if name.startswith("lamp_"):
            return LAMP_COUNTS * ((times_s // LAMP_STATE_S).astype(int) >> int(name[5]) - 1 & 1)
        return np.rint(self._counts.get(name, 128) + 8 * np.sin(2 * np.pi * times_s / PERIOD_S + len(name)))

    def _reports(self, number: int, epochs_s: Array) -> Array:
        reports = np.zeros((len(epochs_s), telemetry.WORDS), np.uint8)
        if number == telemetry.FLIGHT_TIME:
            steps = np.rint((self._start_ms + 1000 * epochs_s) / telemetry.FLIGHT_TIME_STEP_MS).astype(
                np.int64
            )
            reports[:, :6] = np.packbits(to_bits(steps[:, np.newaxis], telemetry.FLIGHT_TIME_BITS), axis=1)
        elif number == telemetry.GYROS:
            firsts_s = epochs_s + (np.arange(len(epochs_s)) % 2 * telemetry.GYRO_SETS - 1) * telemetry.CYCLE_S
            for n, fields in enumerate(telemetry.gyro_fields(1)):
                for field, values in zip(
                    fields.values(), _turn_rad(firsts_s + n * telemetry.CYCLE_S), strict=True
                ):
                    field.write(reports, values)
        else:
            fields = (
                telemetry.ephemeris_fields(1) if number == telemetry.EPHEMERIS else telemetry.FIELDS[number]
            )
            for field, values in zip(fields.values(), self._values(number, epochs_s), strict=True):
                field.write(reports, values)
        return reports

    def _values(self, number: int, epochs_s: Array) -> list[Array | float]:
        position_km, velocity_km_s = self.orbit.state(self._start, epochs_s)
        down, right = -position_km, np.cross(velocity_km_s, position_km)
        axes = np.stack([np.cross(right, down), right, down], axis=-1)
        unit_axes = axes / np.linalg.norm(axes, axis=1, keepdims=True)
        euler = Rotation.from_matrix(unit_axes).as_quat(canonical=True)
        values: dict[int, list[Array | float]] = {
            telemetry.INCREMENTS: [*_turn_rad(epochs_s)],
            telemetry.ATTITUDE: [*_turn_rad(epochs_s) / telemetry.CYCLE_S, *-_error_rad(epochs_s), *euler.T],
            telemetry.MODES: [4, 0, 3],
            telemetry.GYRO_MODE: [0b111],
            telemetry.GYRO_BIAS: [1.2e-6, -0.7e-6, 0.4e-6],
            telemetry.EPHEMERIS: [*1000 * position_km.T, *1000 * velocity_km_s.T],
        }
        return values[number]


def _error_rad(times_s: Array) -> Array:
    """Return how far roll, pitch and yaw are from the Earth's centre and the track."""
    return 3e-4 * np.sin(times_s / np.array([[37], [53], [71]]) + np.arange(3)[:, np.newaxis])


def _turn_rad(times_s: Array) -> Array:
    """Return the rotation about each axis during the cycle that ends at this time."""
    orbital = np.array([[0], [PITCH_RATE_RAD_S * telemetry.CYCLE_S], [0]])
    return orbital + _error_rad(times_s) - _error_rad(times_s - telemetry.CYCLE_S)


def _telemetry(craft: Spacecraft) -> Telemetry:
    return Telemetry(craft.satellite.name, craft.start, craft.seed)


TRANSMITTER = Transmitter(
    "landsat-5",
    lambda craft: _telemetry(craft).frame,
    lambda setup: TransponderModulator(setup.make, setup.rate_hz, setup.offset_hz),
    year=1985,
    seconds=20,
    bits=lambda craft, seconds: _telemetry(craft).bits(seconds),
)
