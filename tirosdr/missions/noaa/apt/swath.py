"""APT's two videos as AVHRR channels, calibrated from the telemetry wedges (NESS 107 section 5.6)."""

import numpy as np

from dsp.arrays import Array
from tirosdr.calibration import robust
from tirosdr.instruments.avhrr.calibration import SOLAR, Views
from tirosdr.instruments.avhrr.decoder import avhrr_of
from tirosdr.missions.noaa.apt import layout as apt
from tirosdr.missions.noaa.apt import levels as apt_levels
from tirosdr.missions.noaa.apt.telemetry import Ramp, field_levels
from tirosdr.model import Catalogue, Quality, Reception, Swath

THERMOMETER_WEDGES = (10, 11, 12, 13)
TARGET_WEDGE = 15
SMOOTHING_FRAMES = 5
SPACE_LINES = 65
NOISY_WEDGE = 6
"""In counts: lines that scatter more than this do not give a wedge's level."""
NOISY_BELOW_DB = 20


def add_apt_swath(
    reception: Reception, in_sync: Array, ramps: list[Ramp], depth: float, catalogue: Catalogue
) -> None:
    shown = _shown(reception)
    flags = np.where(
        in_sync, np.where(reception.snr_db < NOISY_BELOW_DB, Quality.NOISY, 0), Quality.MISSING
    ).astype(np.uint8)
    shape = len(flags), apt.IMAGE.stop - apt.IMAGE.start
    time_s = np.arange(len(flags)) * apt.LINE_PERIOD_S
    swath = Swath("apt", "AVHRR by APT", time_s, np.broadcast_to(flags[:, np.newaxis], shape))
    if shown and (instrument := avhrr_of(reception, catalogue, swath)):
        # A word is the top eight bits of a count, so the count is 1.5 more than four times it on average.
        lines = 4 * apt_levels.normalised(reception.frames, in_sync, ramps, depth) + 1.5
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
        reception.add(swath)
    else:
        reception.warnings += swath.warnings


def _shown(reception: Reception) -> dict[tuple[str, int], Array]:
    """The lines on which each channel is in each half."""
    shown: dict[tuple[str, int], Array] = {}
    for half, key in enumerate(("channel_a", "channel_b")):
        names = np.full(len(reception.rows), "", "U2")
        for part in reception.details[key]:
            names[part["row"] :] = part["channel"]
        shown |= {(part["channel"], half): names == part["channel"] for part in reception.details[key]}
    return shown


def _wedge(levels: Array, ramps: list[Ramp], number: int) -> Array:
    """One wedge's level on every line, running smoothly from each telemetry frame to the next."""
    offset = (number - 1) * apt.WEDGE_LINES
    starts = np.array([ramps[0].row - apt.TELEMETRY_LINES, *(ramp.row for ramp in ramps)]) + offset
    rows = starts[:, np.newaxis] + np.arange(apt.WEDGE_LINES)
    readings = np.where((rows >= 0) & (rows < len(levels)), levels.take(rows, mode="clip"), np.nan)
    means = robust.clipped_mean(readings, least_tolerance=2)
    scatter = robust.median(np.abs(readings - means[:, np.newaxis]))
    means[(np.isfinite(readings).sum(axis=1) < 3) | (scatter > 4 * NOISY_WEDGE)] = np.nan
    steady = robust.bridged(robust.running(means, SMOOTHING_FRAMES, least_tolerance=4))
    return np.interp(np.arange(len(levels)), starts + apt.WEDGE_LINES / 2, steady)
