"""An AMSU-A unit's words in the AIP frames to its scan packets.

The words come mixed with fill, so a word's place in the packet is the count of real words before it, and one
miscount would move all the rest to other channels. But the unit keeps step with the 8 s cycle, so the other
cycles show where a lost or damaged stretch had fill. Where that was guessed, the words after it are checked
against the other scans, since reflector positions and channel levels repeat too.
"""

import numpy as np

from dsp.arrays import Array
from tirosdr.calibration.robust import median
from tirosdr.instruments.amsua import layout as amsu
from tirosdr.instruments.microwave.decoder import DAMAGED, ScanBytes

SYNC_WANDER = 26  # How many slots a sync may be from its usual one. A slot holds one word.
DAMAGED_VOTE = 0.05
SHIFTS = np.arange(-8, 9)  # Less than half of a view from A1, or the next view would match nearly as well.
MISMATCH_BITS = 9  # Words that differ by about 2⁹ speak neither for nor against being the same field.
MIN_LEAD_BITS = 15


def amsu_packets(cycles: ScanBytes, unit: amsu.Unit) -> ScanBytes | None:
    """Return a packet for each row of ``cycles``, or None if the unit sent none."""
    slots = cycles.words(np.arange(0, cycles.values.shape[1], 2))
    is_real, guessed = _tell_from_fill(slots)
    if not (found := _scan_starts(slots, is_real)):
        return None
    starts, synced = found
    # From here on a row is a scan, from its sync until the next.
    row = starts[:, np.newaxis] + np.arange(is_real.shape[1] + 2 * SYNC_WANDER)
    own = row < np.append(starts[1:], is_real.size)[:, np.newaxis]
    unseen = (slots.present.sum(axis=0) == 0).take(row, mode="wrap")
    row = row.clip(max=is_real.size - 1)
    slots, is_real, guessed = slots.reshape(-1)[row], is_real.take(row), guessed.take(row)

    # There is no counting across slots that no cycle shows.
    usable = own & slots.present & (unseen.cumsum(axis=1) == 0) & ~_switched_off(slots, synced)[:, np.newaxis]
    scan, slot = np.nonzero(usable & is_real)
    words, place = slots[scan, slot], is_real.cumsum(axis=1)[scan, slot] - 1
    guesses = guessed.cumsum(axis=1)[scan, slot] + ~synced[scan]
    stretch = np.where(guesses, scan * row.shape[1] + guesses, 0)
    packets = _assembled(words, scan, place, stretch, (len(starts), unit.size // 2))
    # Parity misses two wrong bits in a byte, but an odd word after the sync is wrong for certain.
    packets.faults[:, 2:] |= (packets.values[:, 2:] & 1).astype(np.uint8) * DAMAGED
    return ScanBytes(packets.values.astype(">u2").view(np.uint8), packets.faults.repeat(2, axis=1))


def _tell_from_fill(slots: ScanBytes) -> tuple[Array, Array]:
    """Say which slots held a real word and not fill, and for which of them that is a guess."""
    valid, distance = slots.faults == 0, np.bitwise_count(slots.values ^ amsu.FILL)
    looks_real = distance > np.where(valid & (slots.values & 1 == 0), 0, 2)
    plainly_real = valid & looks_real & (slots.values > 0xFF)
    votes = np.where(valid, 1, DAMAGED_VOTE) * (slots.present & plainly_real.any(axis=1, keepdims=True))
    share = (looks_real * votes).sum(axis=0) / votes.sum(axis=0).clip(min=DAMAGED_VOTE)
    wavers = np.abs(share - 0.5) < 0.35
    plain = plainly_real | (valid & (distance == 0))
    is_real = np.where(plain | (wavers & slots.present), looks_real, share > 0.5)
    # A small word straight after fill may be fill with two wrong bits, which parity misses.
    suspect = ~valid | (~plain & ~np.roll(is_real, 1))
    return is_real, ~slots.present | np.where(wavers, suspect, looks_real != (share > 0.5))


def _syncs(words: ScanBytes) -> Array:
    """Return the indices of the words that begin a packet. A sync at a packet's end is skipped."""
    first, second, third = words[:-2], words[1:-1], words[2:]
    wrong_bits = np.bitwise_count(first.values ^ amsu.SYNC >> 8)
    wrong_bits += np.bitwise_count(second.values >> 8 ^ amsu.SYNC & 0xFF)
    # Counts come within a few bits of the sync, so only a word that failed parity is forgiven any.
    forgiven = 2 * ((first.faults | second.faults) == DAMAGED)
    alone = (third.faults == 0) & (np.bitwise_count(third.values ^ amsu.SYNC >> 8) > 2)
    return np.flatnonzero((wrong_bits <= forgiven) & alone)


def _scan_starts(slots: ScanBytes, is_real: Array) -> tuple[Array, Array] | None:
    """Return each scan's first slot and whether its own sync shows it, or None if syncs are irregular."""
    syncs = np.flatnonzero(is_real)[_syncs(slots[is_real])]
    cycles, period = is_real.shape
    if not len(syncs):
        return None
    usual = (np.bincount(syncs % period).argmax() + period // 2) % period - period // 2
    scan, late = np.divmod(syncs - usual + period // 2, period)
    in_step = np.abs(late - period // 2) <= SYNC_WANDER
    if in_step.sum() < min(len(syncs), 2):
        return None
    starts = (period * np.arange(cycles) + usual).clip(min=0)
    scans, earliest = np.unique(scan[in_step], return_index=True)
    starts[scans] = syncs[in_step][earliest]
    return starts, np.isin(np.arange(cycles), scans)


def _switched_off(scans: ScanBytes, synced: Array) -> Array:
    """Find the scans that clearly begin without a sync. In a single one, the sync may only be late."""
    first = scans[:, 0]
    absent = ~synced & (first.faults == 0) & (np.bitwise_count(first.values ^ amsu.SYNC >> 8) > 4)
    return absent & (np.roll(absent, 1) | np.roll(absent, -1))


def _placed(words: ScanBytes, scan: Array, place: Array, shape: tuple[int, int]) -> ScanBytes:
    packets, inside = ScanBytes.lost(shape, np.uint16), (place >= 0) & (place < shape[1])
    packets[scan[inside], place[inside]] = words[inside]
    return packets


def _assembled(
    words: ScanBytes, scan: Array, counted: Array, stretch: Array, shape: tuple[int, int]
) -> ScanBytes:
    """Join the stretches. Stretch 0 is certain, and each other is moved to match what it overlaps."""
    place, loose = counted.copy(), stretch > 0
    while loose.any():
        usual = median(_placed(words[~loose], scan[~loose], place[~loose], shape).valid.T)
        shifts, settled = _best_shifts(words[loose].valid, place[loose], stretch[loose], usual)
        if not settled.any():
            break
        place[loose] += shifts * settled
        loose[loose] = ~settled
        # A wrong guess moves the whole rest of its scan.
        before = np.maximum.accumulate(np.arange(len(place)) * ~loose)
        place = counted + (place - counted)[before] * (scan[before] == scan)
    # If some guesses were wrong, those that could not be checked may be too. They must displace nothing.
    doubtful = loose & (place != counted).any()
    order = np.argsort(~doubtful, kind="stable")
    words = ScanBytes(words.values, words.faults | doubtful * DAMAGED)
    return _placed(words[order], scan[order], place[order], shape)


def _best_shifts(values: Array, place: Array, stretch: Array, usual: Array) -> tuple[Array, Array]:
    """Return for each word the shift that best fits the usual packet, and whether that is clear."""
    member, usual = np.unique(stretch, return_inverse=True)[1], np.pad(usual, 1, constant_values=np.nan)
    gains_bits = []
    for shift in SHIFTS:
        differences = np.abs(values - usual.take(place + shift + 1, mode="clip"))
        saved_bits = np.nan_to_num(MISMATCH_BITS - np.log2(1 + differences))
        gains_bits.append(np.bincount(member, saved_bits))
    second_bits, best_bits = np.sort(gains_bits, axis=0)[-2:]
    clear = best_bits - second_bits.clip(min=0) >= MIN_LEAD_BITS
    return SHIFTS[np.argmax(gains_bits, axis=0)][member], clear[member]
