"""HIRS/2, 3 and 4 from their elements, whichever link brought them."""

import numpy as np

from tirosdr.calibration.planck import Band, NarrowBand, ResponseBand
from tirosdr.calibration.readings import Readings
from tirosdr.instruments.hirs import calibration, layout as hirs
from tirosdr.instruments.tovs import sounder
from tirosdr.instruments.tovs.sounder import Lines
from tirosdr.model import Array, Channel, Coefficients, DecodedLink, Quality, Swath

COUNT_OFFSET = 4096  # Added to the signed counts in images, where 0 means missing.
EARTH = 0
VIEWS = np.array([EARTH, hirs.SPACE, hirs.COLD_TARGET, hirs.WARM_TARGET])
SCENE = np.s_[:, : hirs.PIXELS]


def add_hirs(
    decoded: DecodedLink, lines: Lines, klm: bool, table: Coefficients | None
) -> sounder.Sounding | None:
    in_place = hirs.element_number(lines.data) == np.arange(hirs.ELEMENTS)
    if not lines.received[SCENE].any():
        return None
    # The element number and the mirror's position catch some of what parity misses.
    views = _views(lines, klm)[:, np.newaxis]
    still = hirs.is_valid(lines.data)[SCENE]
    expected = np.where(views == EARTH, np.arange(hirs.PIXELS) + 1, views)
    plausible = in_place.copy()
    plausible[SCENE] &= (hirs.mirror_position(lines.data)[SCENE] == expected) | ~still
    valid = hirs.words_passing(lines.valid) & plausible[..., np.newaxis]
    words = Readings.of(hirs.signed(hirs.words(lines.data)), lines.received[..., np.newaxis], valid)
    scene = words[SCENE][..., hirs.WORD_OF_CHANNEL]
    slewing = ~still & lines.valid[SCENE].all(axis=2) & in_place[SCENE]

    title = "HIRS" if klm else "HIRS/2"
    title = table.text("model", title) if table else title
    images = Readings(scene.counts + COUNT_OFFSET, scene.valid)
    swath = sounder.counted_swath("hirs", title, lines.time_s, images, (views == EARTH) & ~slewing, 13)
    swath.details |= {"count_offset": COUNT_OFFSET} | _fixed_words(words)
    sounder.flag(swath, Quality.BIT_ERRORS, (lines.received & ~lines.valid.all(axis=2))[SCENE])
    bands = []
    if swath.counts and table:
        thermometers = Readings(hirs.warm_thermometers(words.counts), hirs.warm_thermometers(words.valid))
        target_k = calibration.target_temperature_k(thermometers, table)
        sounder.note_target(swath, target_k, table.text("origin"))
        if calibration.has_bands(table):
            bands = _calibrate(swath, scene.where(~slewing[..., np.newaxis]), views, lines, target_k, table)
    decoded.add(swath)
    decoded.tables["hirs_housekeeping"] = _housekeeping(lines, words)
    return sounder.Sounding(swath, bands, lines.numbers, lines.valid[SCENE].sum(axis=2, dtype=np.uint8))


def _views(lines: Lines, klm: bool) -> Array:
    """Decide what each line viewed by a vote of its mirror positions, since calibration can be off."""
    position = hirs.mirror_position(lines.data)[SCENE]
    said = np.where(position == np.arange(hirs.PIXELS) + 1, EARTH, np.where(position > 0, position, 1))
    usual = np.full(hirs.LINES_PER_CYCLE, EARTH)
    usual[: len(hirs.calibration_views(klm))] = hirs.calibration_views(klm)
    votes = (said[..., np.newaxis] == VIEWS).sum(axis=1)
    return VIEWS[
        (votes + 2.5 * (usual[lines.numbers % hirs.LINES_PER_CYCLE, np.newaxis] == VIEWS)).argmax(axis=1)
    ]


def _calibrate(
    swath: Swath, scene: Readings, views: Array, lines: Lines, target_k: Array, table: Coefficients
) -> list[Band]:
    scene = scene.where(np.abs(scene.counts) < hirs.FULL_SCALE)
    settled = np.arange(hirs.PIXELS) >= hirs.SLEWING_PIXELS
    space = scene.where(((views == hirs.SPACE) & settled)[..., np.newaxis])
    warm = scene.where((views == hirs.WARM_TARGET)[..., np.newaxis])
    space_counts, warm_counts = calibration.view_means(space), calibration.view_means(warm)
    bands = calibration.bands(table)
    line = calibration.infrared_line(space_counts, warm_counts, target_k, bands)
    enough = [view.valid.sum(axis=1).max(axis=1) >= hirs.PIXELS // 2 for view in (space, warm)]
    partial = sounder.lacks_own_views(lines.numbers, hirs.LINES_PER_CYCLE, *enough)
    radiance = line.radiance(scene.counts[..., : len(bands)])
    sounder.add_radiances(swath, radiance, bands, [_description(band) for band in bands], partial)
    if "albedo_slope_percent" in table:
        albedo = calibration.albedo_percent(scene.counts[..., -1], space_counts[:, -1], table)
        albedo = sounder.earth_values(swath, albedo)
        if np.isfinite(albedo).any():
            swath.channels["20"] = Channel("0.69 µm", "albedo", lambda: albedo.astype(np.float32))
    return bands


def _description(band: Band) -> str:
    assert isinstance(band, NarrowBand | ResponseBand)
    return (
        f"{1e4 / (band.wavenumber_per_cm if isinstance(band, NarrowBand) else band.centroid_per_cm):.2f} µm"
    )


def _fixed_words(words: Readings) -> dict[str, int]:
    """Count the fixed words that are right, which shows how many errors pass the checks."""
    fixed = words[:, hirs.STATUS_ELEMENT, -len(hirs.FIXED_WORDS) :]
    right = fixed.valid & (fixed.counts == hirs.FIXED_WORDS)
    return {"fixed_words_checked": int(fixed.valid.sum()), "fixed_words_right": int(right.sum())}


def _housekeeping(lines: Lines, words: Readings) -> dict[str, Array]:
    values, unsigned = words.counts.copy(), np.s_[:, hirs.STATUS_ELEMENT, : hirs.UNSIGNED_WORDS]
    values[unsigned] = hirs.words(lines.data[:, hirs.STATUS_ELEMENT])[:, : hirs.UNSIGNED_WORDS]
    elements = Readings.of(values, lines.received[..., np.newaxis], words.valid)[:, hirs.PIXELS :]
    return sounder.word_table(lines.time_s, "element", elements, first=hirs.PIXELS)
