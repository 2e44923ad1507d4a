"""The SSU from TIP frames."""

import numpy as np

from tirosdr.calibration.readings import Readings
from tirosdr.calibration.two_point import plain_bands
from tirosdr.instruments.ssu import calibration, layout as ssu
from tirosdr.instruments.tovs import sounder
from tirosdr.model import Array, Coefficients, DecodedLink

DESCRIPTIONS = [f"15 µm, {peak_hpa} hPa" for peak_hpa in ssu.PEAKS_HPA]


def add_ssu(decoded: DecodedLink, lines: sounder.Lines, table: Coefficients | None) -> None:
    if table and not table.number("channels", calibration.CHANNELS):
        return

    words, valid, received = (part.reshape(-1, ssu.SECONDS, ssu.WORDS) for part in lines.words())
    counts, padding = np.divmod(words, 1 << ssu.PADDING_BITS)
    scans = Readings.of(counts, received, valid & (padding == 0))
    samples = Readings(_by_dwell(scans.counts), _by_dwell(scans.valid))
    ramps = calibration.ramps(samples)
    if np.isnan(ramps.counts).all():
        return
    at_space, at_target = _views(scans[..., ssu.CONFIGURATION], lines.numbers)

    # The images show how far each integrator ran. The table has every sample.
    last_samples = Readings.of(np.nan_to_num(samples.counts[..., -1]), np.isfinite(ramps.counts), ramps.valid)
    swath = sounder.counted_swath("ssu", "SSU", lines.time_s, last_samples, ~(at_space | at_target), 12)
    if swath.counts and table:
        target_k = calibration.target_temperature_k(scans, table)
        sounder.note_target(swath, target_k, table.text("origin"))
        radiance = calibration.radiance(ramps, at_space, at_target, target_k, table)
        whole = [(view & ramps.valid.all(axis=2)).sum(axis=1) >= 2 for view in (at_space, at_target)]
        partial = sounder.lacks_own_views(lines.numbers, ssu.LINES_PER_CYCLE, *whole)
        sounder.add_radiances(
            swath, radiance, plain_bands(table, calibration.CHANNELS), DESCRIPTIONS, partial
        )
    decoded.add(swath)
    decoded.tables["ssu_words"] = sounder.word_table(lines.time_s, "second", scans, first=0)


def _by_dwell(scans: Array) -> Array:
    """Rearrange (line, second, word) as (line, dwell, channel, sample)."""
    samples = scans[..., ssu.SAMPLES].reshape(len(scans), ssu.PIXELS, ssu.DWELL_S, *ssu.SAMPLES.shape)
    return samples.swapaxes(2, 3).reshape(len(scans), ssu.PIXELS, len(ssu.SAMPLES), -1)


def _views(configuration: Readings, line_numbers: Array) -> tuple[Array, Array]:
    """Say which (line, dwell) view space and which the target, by the mirror or else by the schedule."""
    bits = np.nan_to_num(configuration.counts).astype(int)
    calibrating = (line_numbers % ssu.LINES_PER_CYCLE == 0)[:, np.newaxis]
    first_half = np.arange(ssu.PIXELS) < ssu.PIXELS // 2

    def voted(elsewhere_bit: int, usual: Array) -> Array:
        votes = np.where(bits & elsewhere_bit, -1, 1) * configuration.valid
        return votes.reshape(*usual.shape, ssu.DWELL_S).sum(axis=2) + np.where(usual, 1.5, -1.5) > 0

    return voted(ssu.NOT_AT_SPACE, calibrating & first_half), voted(
        ssu.NOT_AT_TARGET, calibrating & ~first_half
    )
