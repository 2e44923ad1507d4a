"""What the spacecraft sends. Any frame can be made alone from its number, so passes may be of any length."""

from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np

from frames.bits import to_bits, to_words
from frames.frame import Array
from tirosdr.instruments.avhrr import scene
from tirosdr.instruments.microwave.simulator import aip_frame
from tirosdr.instruments.tovs.simulator import fill_tip
from tirosdr.missions.noaa.apt import layout as apt
from tirosdr.missions.noaa.hrpt import layout as hrpt
from tirosdr.missions.noaa.tip import layout as tip
from tirosdr.model.satellites import Satellite

PATCH_COUNTS = 480
APT_CHANNELS = {"1": 0, "2": 1, "3b": 2, "4": 3, "5": 4}


@dataclass(frozen=True)
class Spacecraft:
    satellite: Satellite
    start: datetime
    """When frame 0 of every link begins."""
    seed: int = 0

    def tip_frame(self, number: int) -> Array:
        """The housekeeping changes slowly, and what is not a sounder's is random."""
        frame = np.random.default_rng([self.seed, number]).integers(0, 256, 104, np.uint8)
        counters = int(tip.counters_of(np.array(number)))
        frame[:8] = (
            0xED,
            0xE2,
            self.satellite.tip_id or 0,
            counters >> 9 << 2,
            counters >> 8 & 1,
            counters & 255,
            8,
            32,
        )
        frame[8:16] = np.arange(8) * 29 + number % 32
        frame[[*range(46, 52), *range(96, 102)]] = 0
        fill_tip(frame, number, self.satellite)
        if number % tip.FRAMES_PER_MAJOR == 0:
            day, ms = self._clock(number / 10)
            frame[tip.TIME_CODE] = list((day << 31 | tip.TIME_CODE_SPARE << 27 | ms).to_bytes(5, "big"))
        frame[-1] = to_words(tip.parity_bits(frame[np.newaxis]), 6)[0, 0] | frame[-1] & 0xC0
        return frame

    def hrpt_frame(self, number: int) -> Array:
        major, minor = divmod(number, 3)
        day, ms = self._clock(number / 6)
        frame = np.zeros(hrpt.FRAMING.words, np.uint16)
        frame[hrpt.SYNC] = to_words(to_bits(np.array([hrpt.FRAMING.sync]), 60), 10)
        address = self.satellite.hrpt_address or 0
        frame[hrpt.IDENTIFICATION] = 0x202 | minor + 1 << 7 | address << 3 | (not self.satellite.klm)
        frame[hrpt.TIME_CODE] = hrpt.time_code(np.array(day), np.array(ms))
        frame[hrpt.RAMP] = number % 1024
        frame[hrpt.THERMOMETER] = scene.THERMOMETER_COUNTS[number % 5]
        frame[hrpt.PATCH] = PATCH_COUNTS
        frame[hrpt.BLACKBODY] = np.tile(scene.BLACKBODY_COUNTS[2:], 10)
        frame[hrpt.SPACE] = np.tile(scene.SPACE_COUNTS, 10)
        frame[hrpt.TIP] = hrpt.embed(np.zeros(520, np.uint8))
        if minor == 0 or not self.satellite.klm:
            frame[hrpt.TIP] = hrpt.embed(np.concatenate([self.tip_frame(5 * major + n) for n in range(5)]))
        elif minor == 2:
            sounders = [aip_frame(5 * major + n, self.satellite) for n in range(5)]
            frame[hrpt.TIP] = hrpt.embed(np.concatenate(sounders))
        frame[hrpt.SPARE] = hrpt.SPARE_WORDS
        frame[hrpt.EARTH] = scene.earth_counts()[number % scene.LINES].ravel()
        frame[hrpt.AUXILIARY_SYNC] = hrpt.AUXILIARY_SYNC_WORDS
        return frame

    def apt_line(self, number: int, channels: tuple[str, str] = ("2", "4")) -> Array:
        line = np.empty((2, apt.HALF_WORDS), np.uint8)
        for half, (sync, name) in enumerate(zip((apt.SYNC_A, apt.SYNC_B), channels, strict=True)):
            channel = APT_CHANNELS[name]
            wedges = [
                *apt.GREY_STEPS,
                *np.array([*scene.THERMOMETER_COUNTS[1:], PATCH_COUNTS, scene.BLACKBODY_COUNTS[channel]])
                // 4,
                apt.GREY_STEPS[apt.CHANNEL_OF_WEDGE.index(name)],
            ]
            minute_marker = {40: 0, 41: 0, 42: 255, 43: 255}
            line[half, apt.SYNC] = np.where(sync, apt.SYNC_HIGH, apt.SYNC_LOW)
            line[half, apt.SPACE] = minute_marker.get(number % 120, scene.SPACE_COUNTS[channel] // 4)
            line[half, apt.IMAGE] = (
                _linearise(scene.earth_counts()[(3 * number + half) % scene.LINES, :, channel]) // 4
            )
            line[half, apt.WEDGE] = wedges[number // apt.WEDGE_LINES % 16]
        return line.ravel()

    def _clock(self, elapsed_s: float) -> tuple[int, int]:
        time = self.start + timedelta(milliseconds=round(1000 * elapsed_s))
        midnight = time.replace(hour=0, minute=0, second=0, microsecond=0)
        return time.timetuple().tm_yday, (time - midnight) // timedelta(milliseconds=1)


def _linearise(scan: Array) -> Array:
    """2048 samples to 909 words of nearly equal size on the ground."""
    words = []
    zones = np.split(scan.astype(int), np.cumsum([samples for _, samples in apt.ZONES])[:-1])
    for (count, samples), zone in zip(apt.ZONES, zones, strict=True):
        if samples % count:  # Three samples give two words.
            threes = zone.reshape(-1, 3)
            words.append(((threes[:, :2] + threes[:, 1:]) // 2).ravel())
        else:
            groups = zone.reshape(count, -1)
            words.append((groups[:, :2] if groups.shape[1] == 3 else groups).mean(axis=1).astype(int))
    return np.concatenate(words)
