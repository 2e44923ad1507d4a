"""Landsat's Thematic Mapper, as its multiplexer sends it: NRZ-L at 84.9 Mbit/s.

It has its own copy of the format, so that a mistake in the decoder's shows.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import cached_property

import numpy as np

from tirosdr.missions.landsat.mss.simulator import Mss
from tirosdr.missions.landsat.tm.pcd_simulator import BYTE_RATE_HZ, PcdSimulator, time_digits
from tirosdr.missions.landsat.tm.scene import TmViews
from tirosdr.missions.landsat.wideband import chain as wideband
from tirosdr.missions.landsat.wideband.modulators import ENDLESS_S, UqpskModulator
from tirosdr.model import Array, Catalogue, InputError
from tirosdr.simulate.pulses import nrz_m
from tirosdr.simulate.transmitter import Setup, Spacecraft, Transmitter

BIT_RATE_HZ = 84.903e6
SCAN_WORDS = 7435.3 * 102
ACTIVE_FRAMES = 6320.4
SLOTS = 96  # Of a minor frame, for the high-resolution bands.


def pn_code() -> Array:
    register, bits = 0b0011110110, []
    for _ in range(816):
        bits.append(register >> 9)
        register = (register << 1 & 0x3FF) | (register >> 9 ^ register >> 6) & 1
    return np.packbits(bits)


@dataclass(frozen=True)
class ThematicMapper:
    """A simulated Thematic Mapper."""

    satellite: str = "landsat-5"
    start: datetime = datetime(1985, 6, 21, 9, 45, tzinfo=UTC)
    """This is the start of scan 0, which is a forward scan and begins at bit 0."""
    seed: int = 0
    midscan: bool = False
    wander_frames: int = 1  # How far the line length varies: 1 alone, and up to 20 beside the MSS.
    first_detector: int = 16  # The one whose line comes first along the track.
    pcd_phase_ms: int = 8650
    """The pass begins this far into a cycle of payload correction data, just before the housekeeping."""

    def __post_init__(self) -> None:
        if self.satellite not in Catalogue().section("tm"):
            raise InputError(f"{self.satellite} has no Thematic Mapper. Choose landsat-4 or landsat-5.")

    def bits(self, seconds: float) -> Iterator[Array]:
        """Give the bits from the start of a scan, one scan at a time."""
        count, scan = round(seconds * BIT_RATE_HZ), 0
        while (left := count - 8 * self.first_word(scan)) > 0:
            yield np.unpackbits(self.scan(scan))[:left]
            scan += 1

    def scan(self, scan: int) -> Array:
        """Return the bytes from one scan-line start to the next. The number may be negative."""
        words, end = self.first_word(scan + 1) - self.first_word(scan), self.end_slot(scan)
        frames = np.empty((-(-words // 102), 102), np.uint8)
        frames[:, 4], video = self.views.scan(scan, len(frames), end // SLOTS + (6 + end % SLOTS) / 102)
        slots = video.reshape(-1)
        slots[SLOTS : 7 * SLOTS] = 255 * self._time_code(scan).repeat(6)
        if self.midscan:
            slots[end // 2 :][:96] = np.repeat([255, 0], 48)
        slots[end:][:192] = np.repeat([0, 255, 0, 255], 48)
        slots[-(-(end + 192) // SLOTS) * SLOTS :][:192] = 255 * self._line_length(scan - 1).repeat(6)
        frames[:, 5], frames[:, 6:] = self._sixth_words(scan), video
        frames ^= self._pn ^ 0x0F
        frames[:, :4] = 0x02, 0x37, 0x16, 0xD1
        frames[end // SLOTS + 960 :, 6:] = ~self._pn[6:]
        frames[0] = self._pn
        return frames.ravel()[:words]

    def first_word(self, scan: int) -> int:
        """Return the word at which a scan begins. The mirror's turn takes a little more or less each time."""
        return round(scan * SCAN_WORDS) + (int(self._random(scan, 0).integers(-200, 200)) if scan else 0)

    def end_slot(self, scan: int) -> int:
        return round((ACTIVE_FRAMES + self.wander_frames * self._random(scan, 1).uniform(-0.9, 0.9)) * SLOTS)

    def half_scan_errors(self, scan: int) -> tuple[int, int]:
        """Return the errors of both halves, in ticks of 16 bits. Those of a longer scan are lower."""
        short = 161_164 + 161_165 - round(self.end_slot(scan) / SLOTS * 51)
        first = short // 2 + (155 if scan % 2 else -190)
        return first, short - first

    @cached_property
    def views(self) -> TmViews:
        return TmViews(Catalogue().section("tm").table(self.satellite), self.seed, self.first_detector)

    @cached_property
    def pcd(self) -> PcdSimulator:
        start = self.start.replace(microsecond=0) - timedelta(milliseconds=self.pcd_phase_ms)
        return PcdSimulator(self._id, start)

    @property
    def _id(self) -> int:
        return 0b1110 if self.satellite == "landsat-4" else 0b1101

    @cached_property
    def _pn(self) -> Array:
        return pn_code()

    def _random(self, scan: int, purpose: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, scan % 2**32, purpose])

    def _time_code(self, scan: int) -> Array:
        time = self.start + timedelta(seconds=8 * self.first_word(scan) / BIT_RATE_HZ)
        digits = time_digits(time, time.microsecond % 1000 * 16 // 1000)
        rows = [0, *digits[1:12:2], self._id, *digits[0::2], 15]
        weighted = [[digit >> shift & 1 for digit in rows] for shift in (3, 2, 1, 0)]
        return np.array([[0] * 8 + [1] * 8, *weighted, [0] * 16], np.uint8).ravel()

    def _line_length(self, scan: int) -> Array:
        first, second = self.half_scan_errors(scan)
        text = f"{second % 4096:012b}{first % 4096:012b}" + "10"[scan % 2] * 8
        return np.array([*map(int, text)], np.uint8)

    def _counters(self, scan: int) -> Array:
        """Return each minor frame's counter, or −1 if it carries payload correction data instead."""
        words, end = self.first_word(scan + 1) - self.first_word(scan), self.end_slot(scan)
        since = np.arange(-(-words // 102))
        for reset in [end // 2 // SLOTS, end // SLOTS] if self.midscan else [end // SLOTS]:
            since[reset + 1 :] -= since[reset]
        return np.where((since % 16 == 0) & (since > 0), (since // 16 - 1) % 256, -1)

    def _requests(self, scan: int) -> Array:
        """Return the positions in the whole stream of the words that ask for payload correction data."""
        places = self.first_word(scan) + 102 * np.flatnonzero(self._counters(scan) < 0)[1:] + 5
        return places[places < self.first_word(scan + 1)]

    def _sixth_words(self, scan: int) -> Array:
        """Each byte waits for the next request, and goes out as a sync and three copies."""
        before, own = self._requests(scan - 1)[-8:], self._requests(scan)
        into_s = self.pcd_phase_ms / 1000 + self.start.microsecond / 1e6
        ready = np.floor((into_s + 8 * np.append(before, own) / BIT_RATE_HZ) * BYTE_RATE_HZ).astype(np.int64)
        syncs = np.flatnonzero(np.diff(ready)) + 1
        sent = np.full(len(ready) + 3, 0x32, np.uint8)
        sent[syncs] = 0x16
        sent[syncs + np.array([[1], [2], [3]])] = self.pcd.read(int(ready[syncs[0]]), len(syncs))
        words = self._counters(scan).astype(np.uint8)
        words[(own - self.first_word(scan)) // 102] = sent[len(before) : len(ready)]
        return words


def _mapper(craft: Spacecraft) -> ThematicMapper:
    return ThematicMapper(craft.satellite.name, craft.start, craft.seed)


def _x_band(setup: Setup) -> UqpskModulator:
    """The carrier holds the MSS too, on its weaker arm."""
    strong = nrz_m(_mapper(setup.craft).bits(ENDLESS_S)), wideband.TM_RATE_HZ
    weak = nrz_m(Mss(setup.craft.satellite.name, setup.craft.seed).bits(ENDLESS_S)), wideband.MSS_RATE_HZ
    return UqpskModulator(strong, weak, setup.rate_hz, setup.offset_hz)


TRANSMITTER = Transmitter(
    "landsat-5",
    lambda craft: _mapper(craft).scan,
    _x_band,
    year=1985,
    seconds=0.3,
    bits=lambda craft, seconds: _mapper(craft).bits(seconds),
)
