"""APT's two videos as AVHRR channels, calibrated from the telemetry wedges (NESS 107 section 5.6)."""

import numpy as np
from numpy.polynomial import Polynomial

from tirosdr.calibration import robust
from tirosdr.instruments.avhrr.calibration import SOLAR, Views
from tirosdr.instruments.avhrr.decoder import avhrr_of
from tirosdr.missions.noaa.apt import layout as apt
from tirosdr.missions.noaa.apt.telemetry import Ramp, field_levels
from tirosdr.model import Array, Catalogue, DecodedLink, Quality, Swath

QUICK_LINES, SLOW_LINES = 11, 61
BRIGHT_SPACE = 150  # A thermal channel sees space as nearly white.
_STEPS = np.sort(apt.GREY_STEPS)
THERMOMETER_WEDGES = (10, 11, 12, 13)
TARGET_WEDGE = 15
SMOOTHING_FRAMES = 5
SPACE_LINES = 65
NOISY_WEDGE = 6  # In counts: lines that scatter more than this do not give a wedge's level.
NOISY_BELOW_DB = 20


def normalised(lines: Array, in_sync: Array, ramps: list[Ramp], depth: float) -> Array:
    """Correct lines that are already roughly from 0 to 255 by the wedges, all along the pass.

    ``depth`` is how far below 0 the subcarrier would vanish, which is the level that no gain moves.
    """
    gain = _gain(lines, in_sync, depth).astype(np.float32)[:, np.newaxis]
    lines = (lines + np.float32(depth)) / gain - np.float32(depth)
    levels = field_levels(lines, apt.WEDGE).mean(axis=1)
    blocks = np.array([levels[ramp.row :][: len(_STEPS) * apt.WEDGE_LINES] for ramp in ramps])
    blocks = blocks.reshape(len(ramps), len(_STEPS), -1)[:, np.argsort(apt.GREY_STEPS)]
    wedges = robust.clipped_mean(blocks, min_tolerance=2)
    # The mean of a wedge's lines is in doubt by their scatter over √8.
    variances = np.square(blocks - wedges[..., np.newaxis]).mean(axis=(1, 2)) / apt.WEDGE_LINES + 0.02
    weights = np.nan_to_num(1 / variances)
    if not weights.any():
        return lines
    knots = _curve(np.average(np.nan_to_num(wedges), axis=0, weights=weights), 1 / weights.sum())
    lines, wedges = (_straightened(each, knots) for each in (lines, wedges))

    # Each telemetry frame's remaining error goes, as far as it is not noise, with no step between frames.
    rows = [ramp.row + len(_STEPS) * apt.WEDGE_LINES / 2 for ramp in ramps]
    trust = weights / (weights + 4)
    tilts, shifts = np.polyfit(_STEPS, np.nan_to_num(wedges - _STEPS).T, 1) * trust
    tilt, shift = (np.interp(np.arange(len(lines)), rows, x).astype(np.float32) for x in (tilts, shifts))
    return (lines - shift[:, np.newaxis]) / (1 + tilt[:, np.newaxis])


def _gain(lines: Array, in_sync: Array, depth: float) -> Array:
    """Follow the gain between wedges by a thermal channel's view of space, which is on every line."""
    space = np.where(in_sync[:, np.newaxis], field_levels(lines, apt.SPACE), np.nan)
    usual = np.nan_to_num(robust.median(space.T))
    half = int(usual[1] > BRIGHT_SPACE or usual[1] > usual[0])
    if usual[half] < BRIGHT_SPACE:
        return np.ones(len(lines))
    seen = np.where(space[:, half] > usual[half] / 3, space[:, half], np.nan)
    quick = robust.bridged(robust.running(seen, QUICK_LINES, min_tolerance=2))
    quick, slow = _smoothed(quick, QUICK_LINES), _smoothed(quick, SLOW_LINES)
    # The slow estimate is the quieter, but it would spread a fade into the clean lines beside it.
    steady = quick + np.clip(slow - quick, -1, 1)
    return (steady + depth) / (usual[half] + depth)


def _smoothed(values: Array, lines: int) -> Array:
    taps = np.hanning(lines)
    return np.convolve(np.pad(values, lines // 2, "edge"), taps / taps.sum(), "valid")


def _curve(wedges: Array, variance: float) -> Array:
    """Return the level of each grey step. A non-linearity counts only as far as it exceeds the noise."""
    knots = np.zeros(len(wedges))
    for degree, freedom in ((1, 0), (3, 2), (len(wedges) - 1, len(wedges) - 4)):
        detail = Polynomial.fit(_STEPS, wedges - knots, degree)(_STEPS)
        believed = knots + detail * max(1 - 2 * freedom * variance / (detail @ detail + 1e-9), 0)
        if np.diff(believed).min() <= 1:
            return knots if knots.any() else _STEPS.astype(float)
        knots = believed
    return knots


def _straightened(levels: Array, knots: Array) -> Array:
    """Undo the non-linearity. Noise beyond the wedges is kept, since cutting it would move the means."""
    reach = 1000
    wide_knots, wide_steps = (np.r_[each[0] - reach, each, each[-1] + reach] for each in (knots, _STEPS))
    return np.interp(levels, wide_knots, wide_steps).astype(np.float32)


def add_apt_swath(
    decoded: DecodedLink, in_sync: Array, ramps: list[Ramp], depth: float, catalogue: Catalogue
) -> None:
    shown = _shown(decoded)
    flags = np.where(
        in_sync, np.where(decoded.snr_db < NOISY_BELOW_DB, Quality.NOISY, 0), Quality.MISSING
    ).astype(np.uint8)
    shape = len(flags), apt.IMAGE.stop - apt.IMAGE.start
    time_s = np.arange(len(flags)) * apt.LINE_PERIOD_S
    swath = Swath("apt", "AVHRR by APT", time_s, np.broadcast_to(flags[:, np.newaxis], shape))
    if shown and (instrument := avhrr_of(decoded, catalogue, swath)):
        # A word is the top eight bits of a count, so the count is 1.5 more than four times it on average.
        lines = 4 * normalised(decoded.frames, in_sync, ramps, depth) + 1.5
        wedges = np.where(in_sync[:, np.newaxis], field_levels(lines, apt.WEDGE), np.nan)
        thermometers = np.column_stack([_wedge(wedges.mean(axis=1), ramps, n) for n in THERMOMETER_WEDGES])
        target_k = instrument.target_k(thermometers)
        for (name, half), present in shown.items():
            views = None
            if name not in SOLAR:
                space = np.where(present & in_sync, field_levels(lines, apt.SPACE)[:, half], np.nan)
                target = _wedge(np.where(present, wedges[:, half], np.nan), ramps, TARGET_WEDGE)
                views = Views(target_k, target, robust.bridged(robust.running(space, SPACE_LINES, 2)))
            counts = lines.reshape(len(lines), 2, -1)[:, half, apt.IMAGE].clip(0, 1023)
            if channel := instrument.channel(name, counts, present & in_sync, views):
                swath.channels[name] = channel
        if np.isfinite(target_k).any():
            flags[np.isnan(thermometers).any(axis=1)] |= Quality.PARTIAL_CALIBRATION.value
            swath.details["target_k"] = round(float(target_k.mean()), 2)
    if lacking := sorted({name for name, _ in shown} - set(swath.channels)):
        flags |= Quality.UNCALIBRATED.value
        if swath.origin:
            swath.warnings.append(
                f"Channel {' and '.join(lacking)} is uncalibrated, since its wedges were not read."
            )
    if swath.channels:
        decoded.add(swath)
    else:
        decoded.warnings += swath.warnings


def _shown(decoded: DecodedLink) -> dict[tuple[str, int], Array]:
    """Return the lines on which each channel is in each half."""
    shown: dict[tuple[str, int], Array] = {}
    for half, key in enumerate(("channel_a", "channel_b")):
        names = np.full(len(decoded.rows), "", "U2")
        for part in decoded.details[key]:
            names[part["row"] :] = part["channel"]
        shown |= {(part["channel"], half): names == part["channel"] for part in decoded.details[key]}
    return shown


def _wedge(levels: Array, ramps: list[Ramp], number: int) -> Array:
    """Return one wedge's level on every line, running smoothly from each telemetry frame to the next."""
    offset = (number - 1) * apt.WEDGE_LINES
    starts = np.array([ramps[0].row - apt.TELEMETRY_LINES, *(ramp.row for ramp in ramps)]) + offset
    rows = starts[:, np.newaxis] + np.arange(apt.WEDGE_LINES)
    readings = np.where((rows >= 0) & (rows < len(levels)), levels.take(rows, mode="clip"), np.nan)
    means = robust.clipped_mean(readings, min_tolerance=2)
    scatter = robust.median(np.abs(readings - means[:, np.newaxis]))
    means[(np.isfinite(readings).sum(axis=1) < 3) | (scatter > 4 * NOISY_WEDGE)] = np.nan
    steady = robust.bridged(robust.running(means, SMOOTHING_FRAMES, min_tolerance=4))
    return np.interp(np.arange(len(levels)), starts + apt.WEDGE_LINES / 2, steady)
