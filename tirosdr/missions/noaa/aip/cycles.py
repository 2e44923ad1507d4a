"""AIP frames out of HRPT, each put in its place in an 8 s cycle and in time."""

from dataclasses import dataclass

import numpy as np

from tirosdr.decoding.voting import cheapest_path
from tirosdr.instruments.microwave.decoder import DAMAGED, LOST, ScanBytes
from tirosdr.missions.noaa.aip import layout as aip
from tirosdr.missions.noaa.hrpt import layout as hrpt
from tirosdr.missions.noaa.tip import layout as tip
from tirosdr.model import Array, DecodedLink
from tirosdr.model.decoded import DAY_MS

PER_HRPT_FRAME = 5
NOISE_WINDOW, NOISE_FAILURES = 15, 9
"""Three in four random words fail HRPT's two check bits. Where so many do, the others passed by luck."""
JUMP_COST = 12  # In wrong bits: what it takes to believe that a counter jumped.
LONGEST_DELAY_S = 2.0


@dataclass(frozen=True)
class AipFrames:
    """The AIP frames that were received, as (HRPT frame, 5)."""

    data: ScanBytes
    time_s: Array
    """From the link's first frame, taking them to begin with the HRPT major frame that carries them."""

    @classmethod
    def of(cls, decoded: DecodedLink, minors: Array) -> "AipFrames":
        words = decoded.frames[minors == aip.HRPT_MINOR, : hrpt.TIP.stop]
        values = hrpt.embedded_bytes(words)
        failed = hrpt.embed(values) != words[:, hrpt.TIP].reshape(values.shape)
        noise = _nearby(_nearby(failed) >= NOISE_FAILURES) > 0
        data = ScanBytes(values * ~noise, np.where(noise, LOST, failed * DAMAGED))
        major_s = (decoded.rows[minors == aip.HRPT_MINOR] - aip.HRPT_MINOR) * hrpt.FRAMING.period_s
        time_s = major_s[:, np.newaxis] + aip.PERIOD_S * np.arange(PER_HRPT_FRAME)
        kept = ~noise.all(axis=(1, 2))
        return cls(data[kept], time_s[kept])

    @property
    def present(self) -> Array:
        return self.data[..., aip.COUNTER].present

    def numbers(self, counter: int) -> Array | None:
        """Number the frames by this counter modulo 80, or return None if the byte does not count.

        Numbers start in cycle 1, so that a scan begun before the first frame has a cycle too.
        """
        counts = self.data[..., counter]
        elapsed = np.rint((self.time_s - self.time_s[0, 0]) / aip.PERIOD_S).astype(np.int64)
        votes = np.bincount(((counts.values - elapsed) % aip.FRAMES_PER_CYCLE)[counts.faults == 0])
        offsets = np.flatnonzero(votes >= PER_HRPT_FRAME)
        if not len(offsets):
            return None
        guesses = ((elapsed + offsets.reshape(-1, 1, 1)) % aip.FRAMES_PER_CYCLE).astype(np.uint8)
        costs = (np.bitwise_count(guesses ^ counts.values) * counts.present).sum(axis=-1).T
        chosen = offsets[cheapest_path(costs, np.full(len(costs), JUMP_COST))]
        jumps = np.cumsum(np.diff(chosen, prepend=0) % aip.FRAMES_PER_CYCLE)
        numbers = aip.FRAMES_PER_CYCLE + elapsed + jumps[:, np.newaxis]
        agree = numbers % aip.FRAMES_PER_CYCLE == counts.values
        return numbers if agree[counts.present].mean() > 0.5 else None

    def cycles(self, numbers: Array, part: slice) -> ScanBytes:
        """Join this part of every frame, one cycle to a row. The first and last rows are empty."""
        count = numbers[-1, -1] // aip.FRAMES_PER_CYCLE + 2
        laid_out = ScanBytes.lost((count * aip.FRAMES_PER_CYCLE, part.stop - part.start))
        laid_out[numbers] = self.data[..., part]
        return laid_out.reshape(count, -1)


def _nearby(flags: Array) -> Array:
    """Count for each word of an HRPT frame how many are set in the window around it."""
    reach, words = NOISE_WINDOW // 2, PER_HRPT_FRAME * aip.BYTES
    padded = np.pad(flags.reshape(-1, words).astype(np.uint8), ((0, 0), (reach, reach)), "reflect")
    return np.reshape(sum(padded[:, n : n + words] for n in range(NOISE_WINDOW)), flags.shape)


def cycle_starts_s(numbers: Array, time_s: Array, count: int) -> Array:
    """Return when each cycle began, from the times of the numbered frames."""
    firsts = aip.FRAMES_PER_CYCLE * np.arange(count)
    zero_s = time_s - aip.PERIOD_S * numbers
    return aip.PERIOD_S * firsts + np.interp(firsts, numbers.ravel(), zero_s.ravel())


def delay_s(decoded: DecodedLink, minors: Array, starts_s: Array) -> float:
    """Return how long the spacecraft held the frames before sending them, or 0 if no time code tells.

    AIP has no clock, but a cycle begins at every time that a TIP time code gives.
    """
    first_ms = decoded.details.get("ms_of_day")
    frames = hrpt.embedded_bytes(decoded.frames[minors == 0, : hrpt.TIP.stop]).reshape(-1, aip.BYTES)
    frames = frames[tip.counters(frames) & 511 == 0]
    _, spare, code_ms = tip.time_code(frames)
    code_ms = code_ms[(spare == tip.TIME_CODE_SPARE) & tip.parity_passes(frames)[:, 0]]
    if first_ms is None:
        return 0.0
    code_s = ((code_ms - first_ms + DAY_MS // 2) % DAY_MS - DAY_MS // 2) / 1000
    delays_s = starts_s[:, np.newaxis] - code_s
    delays_s = delays_s[np.abs(delays_s) < LONGEST_DELAY_S]
    return round(float(np.median(delays_s)), 3) if len(delays_s) else 0.0
