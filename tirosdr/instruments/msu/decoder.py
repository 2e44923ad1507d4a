"""The MSU from TIP frames.

Its words carry no address, and counting them goes wrong at the first lost frame. So each group of eight is
looked for near the place where this pass usually has it.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tirosdr.calibration.readings import Readings
from tirosdr.calibration.robust import median
from tirosdr.calibration.two_point import plain_bands
from tirosdr.instruments.msu import calibration, layout as msu
from tirosdr.instruments.tovs import sounder
from tirosdr.model import Array, Coefficients, DecodedLink

EARLY_FRAMES = 3  # Lines are cut this long before the first group is due.
SEARCH_WORDS = 8
NOMINAL_STARTS = msu.WORDS_PER_FRAME * (
    EARLY_FRAMES + 1 + np.arange(msu.GROUPS) * msu.STEP_S / sounder.READOUT_S
)
DESCRIPTIONS = [f"{frequency_ghz} GHz" for frequency_ghz in msu.FREQUENCIES_GHZ]


def add_msu(
    decoded: DecodedLink, lines: sounder.Lines, table: Coefficients | None
) -> sounder.Sounding | None:

    words, valid, received = lines.words()
    starts, found = _find_groups(words, valid, received)
    places = starts[..., np.newaxis] + np.arange(msu.GROUP_WORDS)
    at = (np.arange(len(words))[:, np.newaxis, np.newaxis], places)
    groups, present = words[at], received[at] & found[..., np.newaxis]
    # A valid position code that is not this group's says that all eight words are out of place.
    misplaced = (valid[at] & present)[..., msu.POSITION_WORD] & ~_is_own_code(groups[..., -1:])[..., 0]
    trusted = valid[at] & (groups >= msu.REAL_DATA) & ~misplaced[..., np.newaxis]
    scans = Readings.of(groups & msu.DATA, present, trusted)

    earth = scans[:, : msu.PIXELS, msu.CHANNELS]
    swath = sounder.counted_swath("msu", "MSU", lines.time_s, earth, np.array(True), 12)
    if not np.isfinite(earth.counts).all(axis=2).any():
        if found.any() or received.sum() < received.shape[1] // 2:
            return None
        swath.counts, swath.details["status"] = {}, "dead"
    bands = []
    if swath.counts and table:
        bands = plain_bands(table, calibration.CHANNELS)
        target_k = calibration.target_temperatures_k(scans, table)
        sounder.note_target(swath, target_k, table.text("origin"))
        radiance = calibration.radiance(scans, target_k, table)
        sounder.add_radiances(swath, radiance, bands, DESCRIPTIONS, calibration.is_partial(scans))
    decoded.add(swath)
    decoded.tables["msu_words"] = sounder.word_table(
        lines.time_s, "group", Readings.of(groups, present, trusted), first=1
    )
    passes = lines.valid.sum(axis=2).repeat(msu.WORDS_PER_FRAME, axis=1)
    return sounder.Sounding(swath, bands, lines.numbers, ((passes[at] + 1) * present).astype(np.uint8))


def _is_own_code(words: Array) -> Array:
    """Say whether each word of (line, group, any) holds a position code of its group."""
    codes = (words & msu.POSITION_CODE)[..., np.newaxis]
    return (codes == msu.POSITION_CODES[:, np.newaxis]).any(axis=-1)


def _find_groups(words: Array, valid: Array, received: Array) -> tuple[Array, Array]:
    """Return where each (line, group) starts, and whether that is beyond doubt."""
    # A word with its flag or its data in place is real, and one with a stray bit is more likely a zero.
    realness = np.clip(np.bitwise_count(words) + (words >= msu.REAL_DATA) - 1.5, -1, 1)
    evidence = realness * np.where(valid, 1, 0.5) * received
    fits = sliding_window_view(evidence, msu.GROUP_WORDS, axis=1).sum(axis=2)
    last_words = words[:, msu.GROUP_WORDS - 1 :]
    coded = _is_own_code(last_words[:, np.newaxis]) & (last_words >= msu.REAL_DATA)[:, np.newaxis]
    scores = fits[:, np.newaxis] + 1.25 * coded

    starts = np.arange(fits.shape[1])
    # The first and last groups share their codes, so only the nearer half of the scan counts.
    is_near = np.abs(starts - NOMINAL_STARTS[:, np.newaxis]) < len(starts) / 2
    flawless = np.where((scores > msu.GROUP_WORDS) & is_near, starts, np.nan)
    usual = median(flawless.swapaxes(0, 1).reshape(msu.GROUPS, -1))
    usual = np.where(np.isfinite(usual), usual, NOMINAL_STARTS)

    scores = np.where(np.abs(starts - usual[:, np.newaxis]) <= SEARCH_WORDS, scores, -np.inf)
    second, best = np.moveaxis(np.partition(scores, -2, axis=2)[..., -2:], 2, 0)
    return scores.argmax(axis=2), (best >= 2) & (best > second)
