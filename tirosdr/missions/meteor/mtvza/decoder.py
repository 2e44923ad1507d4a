"""The MTVZA, Meteor's conical microwave sounder, as counts. No calibration of it is published."""

import numpy as np

from tirosdr.missions.meteor.hrpt import layout as meteor
from tirosdr.model import Array, Quality, Swath

RECORD_BYTES = meteor.MTVZA.record_bytes
FRAME_BYTES = len(meteor.MTVZA.offsets)
BYTE_S = meteor.FRAMING.period_s / FRAME_BYTES
DEFAULT_SCAN_BYTES = 2.5 / BYTE_S
MAX_WRONG_SYNC_BITS = 3
MIN_RECORDS = 3  # That must agree on where a scan began.
COUNT_OFFSET = 32_768  # Added to the signed counts in images, where 0 means missing.


def mtvza_swath(frames: Array, rows: Array, noisy: Array) -> Swath | None:
    """Make the swath, or None if no scan was found. ``noisy`` marks the frames with bit errors."""
    stream = np.zeros((rows[-1] + 1, FRAME_BYTES), np.uint8)
    flags = np.full(rows[-1] + 1, Quality.MISSING, np.uint8)
    stream[rows], flags[rows] = meteor.MTVZA.of(frames), Quality.BIT_ERRORS * noisy
    # Room for a scan that began before the first frame, or ends after the last.
    margin = 256
    data = np.pad(stream.ravel(), margin * FRAME_BYTES)
    flags = np.pad(flags, margin, constant_values=Quality.MISSING)
    swapped = np.frombuffer(meteor.MTVZA.sync, "<u2").byteswap().tobytes()
    found = (meteor.find_sync(data, sync, MAX_WRONG_SYNC_BITS) for sync in (meteor.MTVZA.sync, swapped))
    swap, syncs = max(enumerate(found), key=lambda pair: len(pair[1]))
    starts = _record_starts(
        syncs, data[syncs + (meteor.KIND ^ swap)], data[syncs + (meteor.MTVZA_POSITION ^ swap)]
    )
    if not len(starts):
        return None

    began = starts[:, 0]
    spacings = np.diff(began)
    usual = spacings[np.abs(spacings / DEFAULT_SCAN_BYTES - 1) < 0.1]
    scan_bytes = np.median(usual) if len(usual) else DEFAULT_SCAN_BYTES
    lines = np.cumsum([0, *np.rint(spacings / scan_bytes).clip(min=1)]).astype(int)
    low = starts[:, np.newaxis, :, np.newaxis] + meteor.mtvza_offsets()[:, np.newaxis]
    words = data[low + 1 - swap].astype(np.uint16) << 8 | data[low + swap]
    faults = flags[low // FRAME_BYTES] | flags[(low + 1) // FRAME_BYTES]
    lost = (faults & Quality.MISSING.value).any(axis=1, keepdims=True)
    counts = np.zeros((words.shape[1], lines[-1] + 1, meteor.MTVZA_PIXELS), np.uint16)
    counts[:, lines] = ((words ^ COUNT_OFFSET) * ~lost).reshape(len(lines), len(counts), -1).swapaxes(0, 1)
    quality = np.full(counts.shape[1:], Quality.MISSING, np.uint8)
    quality[lines] = (np.bitwise_or.reduce(faults, axis=1) | Quality.UNCALIBRATED.value).reshape(
        len(lines), -1
    )
    time_s = (np.interp(np.arange(len(quality)), lines, began) - margin * FRAME_BYTES) * BYTE_S
    named = {str(n): image for n, image in enumerate(counts, 1)}
    return Swath("mtvza", "MTVZA", time_s, quality, named, 16, details={"count_offset": COUNT_OFFSET})


def _record_starts(syncs: Array, kinds: Array, positions: Array) -> Array:
    """Return the records' starts as (scan, position). Each record votes on where its scan began."""
    first, last = meteor.MTVZA_POSITIONS[0], meteor.MTVZA_POSITIONS[-1]
    spacings = np.diff(syncs)
    near = spacings[(spacings >= RECORD_BYTES) & (spacings < 1.1 * RECORD_BYTES)]
    pitch = int(np.median(near)) if len(near) else RECORD_BYTES
    voters = (
        (np.bitwise_count(kinds ^ meteor.MTVZA_IMAGE_KIND) <= 1) & (positions >= first) & (positions <= last)
    )
    votes = np.sort((syncs - pitch * (positions.astype(int) - first))[voters])
    groups = np.split(votes, np.flatnonzero(np.diff(votes) > pitch // 2) + 1)
    scans: list[Array] = []
    for group in (each for each in groups if len(each) >= MIN_RECORDS):
        if scans and group[0] - scans[-1][0] < pitch * (last - first):  # Two scans cannot overlap.
            scans[-1] = max(scans[-1], group, key=len)
        else:
            scans.append(group)
    starts = np.add.outer(
        [each[len(each) // 2] for each in scans], pitch * np.arange(last - first + 1)
    ).astype(int)
    if not scans:
        return starts
    nearest = syncs[np.searchsorted(syncs, starts - pitch // 4).clip(max=len(syncs) - 1)]
    return np.where(np.abs(nearest - starts) <= pitch // 4, nearest, starts)
