"""One reading of the Thematic Mapper's scans, for all that the images and the calibration must know first."""

from dataclasses import dataclass, field

import numpy as np

from dsp.arrays import Array
from tirosdr.missions.landsat.tm import layout as tm
from tirosdr.missions.landsat.tm.counter import is_counter
from tirosdr.missions.landsat.tm.pcd_layout import LOST, Unpacker
from tirosdr.missions.landsat.tm.thermal import Looks, looks_at_targets
from tirosdr.missions.landsat.tm.timeline import Timeline

END_REACH, MIDSCAN_REACH = 64, 40
TIME_CODE_STEP_S = 1e-3 / 16


@dataclass
class Scan:
    index: int
    """Among the frames."""
    stop: int
    """The row from which nothing is used."""
    received: int
    """Minor frames."""
    lost: int
    sync_errors: int
    """Wrong bits in the syncs of those received."""
    end_slot: int | None
    midscan_slot: int | None
    carried: tm.LineLength | None
    """The line-length code in it, which describes the scan before."""
    looks: Looks
    described: tm.LineLength | None = None
    length: float = tm.ACTIVE_FRAMES
    """In minor frames."""
    forward: bool = True
    direction_origin: str = "assumed"


@dataclass
class Survey:
    scans: list[Scan] = field(default_factory=list)
    pcd: Unpacker = field(default_factory=Unpacker)
    warnings: list[str] = field(default_factory=list)


def survey(records: Array, timeline: Timeline) -> Survey:
    found = Survey()
    steps = np.diff(timeline.rows, append=timeline.rows[-1] + 1)
    for index, start_s in enumerate(timeline.steady_s):
        rows = records[index].reshape(tm.ROWS, tm.ROW_BYTES)
        # If whole scans went missing too, nothing says which of them the rows after a jump belong to.
        jumped = np.flatnonzero(rows[:, tm.NOTES] & tm.AFTER_JUMP)
        stop = int(jumped[0]) if len(jumped) and steps[index] > 1 else tm.ROWS
        rows = np.pad(rows[:stop], ((0, tm.ROWS - stop), (0, 0)))
        is_inner = index > 0, index < len(steps) - 1
        found.scans.append(_read(index, rows, stop, *is_inner))
        until_s = timeline.steady_s[index + 1] if is_inner[1] else np.inf
        found.pcd.add(*_sixth_words(rows, start_s, until_s))
    for scan, following, step in zip(found.scans, found.scans[1:], steps, strict=False):
        scan.described = following.carried if step == 1 else None
    _settle_lengths(found)
    _settle_directions(found, timeline.rows)
    return found


def _read(index: int, rows: Array, stop: int, follows_one: bool, precedes_one: bool) -> Scan:
    whole = np.flatnonzero(rows[:, tm.TRUSTED] == tm.WORDS)
    first, last = (int(whole[0]), int(whole[-1])) if len(whole) else (0, -1)
    # The turnaround has no fixed length, so only what is missing before the postamble is known to be.
    span = max(last + 1, tm.POSTAMBLE * precedes_one) - (0 if follows_one else first)
    end_slot = tm.find_code(rows, tm.END_CODE, tm.SCAN_END, END_REACH)
    return Scan(
        index,
        stop,
        received=len(whole),
        lost=span - len(whole),
        sync_errors=int(tm.sync_errors(rows)[whole[whole > 0]].sum()),
        end_slot=end_slot,
        midscan_slot=tm.find_code(rows, tm.MIDSCAN_CODE, tm.MIDSCAN, MIDSCAN_REACH),
        carried=None if end_slot is None else tm.line_length(rows, end_slot),
        looks=looks_at_targets(rows, tm.SCAN_END if end_slot is None else end_slot // tm.SLOTS),
    )


def _sixth_words(rows: Array, start_s: float, until_s: float) -> tuple[Array, Array]:
    sound = rows[:, tm.TRUSTED] > tm.PCD
    numbers = np.flatnonzero(~is_counter(rows[:, tm.PCD]))
    times_s = start_s + numbers * tm.FRAME_S
    # The last minor frame, which the next scan-line start cuts short, may never have asked for a word.
    asked = (numbers > 0) & (sound[numbers] | (times_s < until_s - TIME_CODE_STEP_S - tm.FRAME_S))
    words = np.where(sound, rows[:, tm.PCD], np.int16(LOST))
    return words[numbers[asked]], np.minimum(times_s[asked], until_s)


def _settle_lengths(found: Survey) -> None:
    unknown = []
    for scan in found.scans:
        coded = scan.described.active_s / tm.FRAME_S if scan.described else np.inf
        marked = np.inf if scan.end_slot is None else tm.frames_to(scan.end_slot)
        # Frames that went missing just before the end-of-scan code bring it forward unseen.
        if (
            abs(coded - tm.SCAN_END) < END_REACH
            and abs(coded - marked) > 1.5
            and (scan.lost or scan.end_slot is None)
        ):
            scan.length = coded
        elif scan.end_slot is not None:
            scan.length = marked
        else:
            unknown.append(scan)
    if doubtful := [scan for scan in unknown if scan.index < len(found.scans) - 1]:
        found.warnings.append(
            f"The length of {_scans(len(doubtful))} was lost, and is taken as nominal. "
            "Such lines may lie up to 10 pixels to one side."
        )


def _settle_directions(found: Survey, rows: Array) -> None:
    """By the line-length code, which the timing of the calibration pulse checks, and else by turns."""
    scans = found.scans
    agree = [
        scan.looks.forward != scan.carried.forward
        for scan in scans
        if scan.carried and scan.looks.forward is not None
    ]
    misread = 2 * sum(agree) < len(agree)
    if misread:
        found.warnings.append(
            "The calibration pulses show each scan going the other way than its line-length code says. "
            "The pulses were followed."
        )
    for scan in scans:
        if scan.carried:
            scan.forward, scan.direction_origin = scan.carried.forward == misread, "code"
        elif scan.described:
            scan.forward, scan.direction_origin = scan.described.forward != misread, "code"
        elif scan.looks.forward is not None:
            scan.forward, scan.direction_origin = scan.looks.forward, "pulse"
    known = np.array([scan.index for scan in scans if scan.direction_origin != "assumed"], int)
    if not len(known):
        found.warnings.append(
            "No scan says which way it went, so the first is assumed to be forward. "
            "The bands may not line up."
        )
    for scan in scans:
        if scan.direction_origin == "assumed":
            nearest = scans[known[np.abs(rows[known] - rows[scan.index]).argmin()] if len(known) else 0]
            scan.forward = nearest.forward != bool((rows[scan.index] - rows[nearest.index]) % 2)
            scan.direction_origin = "turns" if len(known) else "assumed"


def _scans(count: int) -> str:
    return f"{count:,} scan" + "s" * (count != 1)
