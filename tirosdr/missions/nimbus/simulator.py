"""An archive tape of Nimbus 5's Selective Chopper Radiometer, over an invented atmosphere.

It has its own copy of the format, so that a mistake in the decoder's shows.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import cached_property
from itertools import groupby

import numpy as np

from tirosdr.model import Array, InputError

FORMS = ("characters", "parity", "words-le", "words-be", "framed", "framed-parity", "framed-words")
FRAME_S, DAY_S = 16, 86_400
ORBIT_FRAMES, INCLINATION_RAD = 402, np.radians(99.9)
LAUNCH = datetime(1972, 12, 11, 8, tzinfo=UTC)
CALIBRATION_EVERY, CALIBRATION_FRAMES = 128, 4
MORE, LAST, ONLY, END_OF_TAPE = 0o4421, 0o5252, 0o5225, 0o6453

# fmt: off
CHANNELS = {
    "B1": (16, 92, 22, 0), "B2": (16, 80, 18, 0), "B3": (16, 68, 14, 0), "B4": (16, 58, 10, 0),
    "A1": (16, 55, 6, 0), "A2": (16, 42, -8, 0.05), "A3": (16, 62, 14, 0.2), "A4": (16, 88, 34, 0.4),
    "C1": (400, 7, 1, 0.1), "C2": (40, 50, 8, 0.15), "C3": (20, 118, 36, 0.4), "C4": (20, 110, 70, 0.6),
    "D1": (2e4, 0.05, 0.01, -2), "D2": (5e3, 0.1, 0.02, -3), "D3": (750, 1, 0.3, -3),
    "D4": (1e3, 0.6, 0.3, -1),
}
"""By slot: scale, radiance at the equator, its fall to the poles, and the share that cloud takes."""
# fmt: on
HIGH_GAIN_SCALES = {"D1": 5e5, "D2": 5e5, "D3": 6e6, "D4": 1e4}

Record = tuple[int, Sequence[int] | Array]  # An identifier and the data words.


@dataclass(frozen=True)
class Tape:
    """A simulated archive tape."""

    seconds: float = DAY_S
    start: datetime = datetime(1973, 2, 14, tzinfo=UTC)
    seed: int = 0

    def __post_init__(self) -> None:
        if not 1972 <= self.start.year <= 1983 or self.start < LAUNCH:
            raise InputError("Nimbus 5 flew from 11 December 1972 to 1983. Choose a --start in that time.")
        if self.seconds > 100 * DAY_S:
            raise InputError(
                "A tape held about ten days, and 100 is the most to simulate. Give fewer --seconds."
            )

    def image(self, form: str = "framed") -> Iterator[bytes]:
        """Give the bytes of the image, a record or a tape mark at a time."""
        if form not in FORMS:
            raise InputError(f"There is no form of tape image '{form}'. Choose from {', '.join(FORMS)}.")
        return (_in_form(words, form) for words in self.records())

    def records(self) -> Iterator[Array]:
        """Return the words of each record. A tape mark has none."""
        orbits = np.split(self.frames, range(ORBIT_FRAMES, len(self.frames), ORBIT_FRAMES))
        dated = [(self._time(n * ORBIT_FRAMES).date(), orbit) for n, orbit in enumerate(orbits)]
        summary: list[Record] = []
        files: list[list[Record]] = []
        for date, group in groupby(dated, lambda pair: pair[0]):
            day = [orbit for _, orbit in group]
            sent = date + timedelta(days=1)
            head = [sent.timetuple().tm_yday, sent.year % 100, *divmod(sum(map(len, day)), 4096), 0, 0]
            head += [sum(map(_calibrations, day)), len(day)]
            summary.append((0o5201, head + [word for orbit in day for word in _orbit_summary(orbit)]))
            files += [[(0o5202, head + [100, 12, 0, 1500] * 20)], *map(_orbit_file, day), [(0o5207, [])]]
        summary = [(0o5200, [len(summary)]), *summary, (0o5202, [])]
        files = [summary, *files, summary]
        for place, file in enumerate(files, 1):
            last = END_OF_TAPE if place == len(files) else LAST if len(file) > 1 else ONLY
            for number, (identifier, data) in enumerate(file, 1):
                yield _record(number, identifier, data, last if number == len(file) else MORE)
            yield np.zeros(0, np.uint16)
        yield np.zeros(0, np.uint16)

    @cached_property
    def track(self) -> tuple[Array, Array]:
        """Latitude and longitude east of each major frame, in degrees. The orbit crosses north at noon."""
        angle = 2 * np.pi * self._numbers / ORBIT_FRAMES
        east = np.arctan2(np.cos(INCLINATION_RAD) * np.sin(angle), np.cos(angle))
        longitude = np.degrees(east) + 180 - 360 * self._seconds / DAY_S
        return np.degrees(np.arcsin(np.sin(INCLINATION_RAD) * np.sin(angle))), longitude % 360

    @cached_property
    def radiances(self) -> dict[str, Array]:
        """By channel, as (major frame, sample), in mW/(m² sr cm⁻¹). NaN where the tape will have none."""
        random = np.random.default_rng(self.seed)
        latitude, longitude = np.radians(self.track)[..., np.newaxis]
        puffs = np.convolve(random.standard_normal(4 * len(latitude) + 24), np.hanning(25) / 3, "valid")
        cloud = (puffs.reshape(-1, 4) - 0.2).clip(0, 1)
        cold = np.sin(latitude) ** 2 * (1 + 0.4 * np.sin(latitude)) * (1 + 0.2 * np.cos(longitude)) / 1.4
        radiances = {}
        for slot, (name, (scale, equator, fall, clouded)) in enumerate(CHANNELS.items()):
            values = (equator - fall * cold) * (1 - clouded * cloud) * random.normal(1, 0.004, cloud.shape)
            if name in HIGH_GAIN_SCALES:
                values[self._night] *= 0.4 * scale / HIGH_GAIN_SCALES[name]
            values[(random.random(values.shape) < 0.002) | self._calibrating[:, np.newaxis]] = np.nan
            radiances[name] = values[:, :1] if slot < 5 else values
        return radiances

    @cached_property
    def frames(self) -> Array:
        """Words 8 to 193 of each major frame."""
        numbers, night, calibrating = self._numbers, self._night, self._calibrating
        words = np.zeros((len(numbers), 194), np.uint16)
        orbit = (self.start - LAUNCH).total_seconds() // (ORBIT_FRAMES * FRAME_S) + numbers // ORBIT_FRAMES
        words[:, 9], words[:, 10] = np.divmod(orbit, 4096)
        words[:, 11], words[:, 12] = numbers % ORBIT_FRAMES, orbit % 2
        days = range(self._seconds[-1] // DAY_S + 1)
        words[:, 13] = np.take(
            [(self.start + timedelta(n)).timetuple().tm_yday for n in days], self._seconds // DAY_S
        )
        words[:, 14], words[:, 15] = np.divmod(self._seconds % DAY_S, 4096)
        latitude, longitude = self.track
        words[:, 16], words[:, 17] = np.rint(8 * latitude) % 4096, np.rint(8 * longitude) % 2880
        words[:, 18] = 1100
        words[:, 21] = 0b110011 + 8 * night + np.where(calibrating, 1 << 9, 1 << 6)
        words[:, 22], words[:, 25] = (1 << 5) + 8 * ~night, ~calibrating
        slots = np.hstack([self._scaled(name) for name in CHANNELS])
        words[:, 75:124] = 100 + slots // 5
        words[:, 26:75] = np.where(calibrating[:, np.newaxis], words[:, 75:124], slots)
        warmth = np.rint(6 * np.sin(2 * np.pi * numbers / ORBIT_FRAMES))[:, np.newaxis]
        words[:, 124:168] = 400 + 10 * np.arange(44) + warmth
        words[:, 125], words[:, 152] = 20, words[:, 124] - 20
        words[:, 168], words[:, 169:177], words[:, 19], words[:, 20] = 300, 600 + np.arange(8), 607, 600
        words[:, 180:183], words[:, 187:191] = slots[:, 5:17].reshape(-1, 3, 4).max(axis=2), slots[:, :4]
        words[:, 183:186] = words[:, 191:194] = np.abs(np.diff(slots[:, :4]))
        sea = np.rint(1 + 280 * np.cos(np.radians(latitude)) ** 2)
        words[:, 186] = np.where(np.sin(np.radians(2 * longitude)) > 0.5, 15, 4096 - sea)
        return words[:, 8:]

    def _scaled(self, name: str) -> Array:
        low = CHANNELS[name][0]
        scale = np.where(self._night, HIGH_GAIN_SCALES.get(name, low), low)[:, np.newaxis]
        return np.nan_to_num(np.rint(self.radiances[name] * scale).clip(1, 4095)).astype(np.int32)

    def _time(self, frame: int) -> datetime:
        return self.start + timedelta(seconds=FRAME_S * frame)

    @property
    def _numbers(self) -> Array:
        return np.arange(max(int(self.seconds // FRAME_S), 1))

    @property
    def _seconds(self) -> Array:
        """From the first midnight."""
        return int(self.start.timestamp()) % DAY_S + FRAME_S * self._numbers

    @property
    def _night(self) -> Array:
        """When the D channels are on high gain."""
        return np.cos(2 * np.pi * self._numbers / ORBIT_FRAMES) < 0

    @property
    def _calibrating(self) -> Array:
        return self._numbers % CALIBRATION_EVERY >= CALIBRATION_EVERY - CALIBRATION_FRAMES


def _calibrations(frames: Array) -> int:
    return int((np.diff(frames[:, 25 - 8].astype(int)) < 0).sum())


def _orbit_summary(frames: Array) -> list[int]:
    first, last = frames[0].tolist(), frames[-1].tolist()
    return [*first[1:3], first[4], len(frames), *first[5:8], *last[5:8], 0, 0, _calibrations(frames)]


def _orbit_file(frames: Array) -> list[Record]:
    """Make an orbit's records. One of whole blocks ends with an empty block, as the memorandum allows."""
    kept = frames[:, 124 - 8 : 168 - 8]
    header = np.hstack([_orbit_summary(frames), 44, kept.max(axis=0), kept.min(axis=0), kept.mean(axis=0)])
    blocks = (frames[first : first + 10] for first in range(0, len(frames) + 1, 10))
    data = [(0o5205, np.append([len(block), 186, 0], block)) for block in blocks]
    return [(0o5204, header), *data, (0o5206, [])]


def _record(number: int, identifier: int, data: Sequence[int] | Array, mark: int) -> Array:
    words = np.hstack([0o7106, 0o7106, len(data) + 7, number % 4096, identifier, data, mark]).astype(
        np.uint16
    )
    total = int(words.sum())
    while total > 4095:
        total = total % 4096 + total // 4096
    return np.append(words, np.uint16(total))


def _in_form(words: Array, form: str) -> bytes:
    if "words" in form:
        data = words.astype(">u2" if form == "words-be" else "<u2").tobytes()
    else:
        characters = np.column_stack([words >> 6, words & 63]).astype(np.uint8).reshape(-1, 1)
        if "parity" in form:
            characters |= (
                1 - np.unpackbits(characters, axis=1).sum(axis=1, keepdims=True, dtype=np.uint8) % 2
            ) << 6
        data = characters.tobytes()
    if not form.startswith("framed"):
        return data
    length = len(data).to_bytes(4, "little")
    return length + data + length if data else length
