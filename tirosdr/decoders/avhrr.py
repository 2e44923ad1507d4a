"""The AVHRR's scans in HRPT frames, with the views of space and the target that calibrate them."""

import numpy as np

from frames import hrpt
from frames.frame import Array
from tirosdr.calibration import robust
from tirosdr.calibration.avhrr import SOLAR, Avhrr, Views
from tirosdr.catalogue import Catalogue
from tirosdr.decoders.agreement import cheapest_path
from tirosdr.decoders.reception import Reception
from tirosdr.decoders.swath import Quality, Swath

SMOOTHING_LINES = 51
CYCLE_LINES = 5
"""A marker near zero, then each of the four thermometers."""
MARKER_BELOW = 50
SLIP_COST = 6
"""In lines that do not fit: what it takes to believe that the thermometers' cycle has moved."""


def avhrr_swath(reception: Reception, is_3a: Array | None, catalogue: Catalogue) -> Swath:
    frames, rows = reception.frames, reception.rows
    flags = np.full(rows[-1] + 1, Quality.MISSING, np.uint8)
    flags[rows] = np.where(_has_errors(frames), Quality.BIT_ERRORS, 0)
    time_s = np.arange(len(flags)) * hrpt.FRAMING.period_s
    swath = Swath("avhrr", "AVHRR", time_s, np.broadcast_to(flags[:, np.newaxis], (len(flags), hrpt.PIXELS)))
    every = np.ones(len(frames), bool)
    third = {"3": every} if is_3a is None else {"3a": is_3a, "3b": ~is_3a}
    chosen = {
        name: lines
        for name, lines in {"1": every, "2": every, **third, "4": every, "5": every}.items()
        if lines.any()
    }
    for name, lines in chosen.items():
        swath.counts[name] = np.zeros(swath.quality.shape, np.uint16)
        swath.counts[name][rows[lines]] = hrpt.earth_view(frames)[:, :, int(name[0]) - 1][lines]

    instrument = avhrr_of(reception, catalogue, swath)
    if instrument is None:
        flags |= Quality.UNCALIBRATED.value
        return swath
    thermometers = _thermometers(frames, rows)
    target_k = instrument.target_k(thermometers)
    for name, lines in chosen.items():
        views = None if name in SOLAR else _views(frames[lines], rows[lines], int(name[0]), target_k)
        present = np.isin(np.arange(len(flags)), rows[lines])
        if channel := instrument.channel(name, swath.counts[name], present, views):
            swath.channels[name] = channel
        elif name in instrument.thermal:
            flags[present] |= Quality.UNCALIBRATED.value
    if lacking := [name for name in chosen if name in instrument.thermal and name not in swath.channels]:
        swath.warnings.append(f"AVHRR channels with no usable calibration views: {', '.join(lacking)}.")
    if np.isfinite(target_k).any():
        flags[np.isnan(thermometers).any(axis=1)] |= Quality.PARTIAL_CALIBRATION.value
        swath.details["target_k"] = round(float(target_k.mean()), 2)
    return swath


def avhrr_of(reception: Reception, catalogue: Catalogue, swath: Swath) -> Avhrr | None:
    """This satellite's instrument, with what is lacking said in the swath."""
    table = catalogue.coefficients("avhrr", reception.satellite)
    if table is None:
        if reception.satellite:
            swath.warnings.append(
                f"There are no AVHRR coefficients for {reception.satellite}, so its images are uncalibrated. "
                "Supply them with --coefficients."
            )
        return None
    instrument = Avhrr(table, reception.start)
    swath.origin, swath.details["albedo_drift_applied"] = instrument.origin, instrument.drift_known
    if not instrument.drift_known:
        cause = "The date is outside the AVHRR's life" if reception.start else "The date is not known"
        swath.warnings.append(f"{cause}, so albedo uses the gains at launch.")
    return instrument


def _has_errors(frames: Array) -> Array:
    """By the thousand known bits at each frame's end, unless the file has left them blank."""
    auxiliary = frames[:, hrpt.AUXILIARY_SYNC]
    return (auxiliary != hrpt.AUXILIARY_SYNC_WORDS).any(axis=1) & auxiliary.any(axis=1)


def _smoothed(readings: Array, rows: Array, lines: int) -> Array:
    """From several readings on some rows to one steady value on every line."""
    by_line = np.full(lines, np.nan)
    by_line[rows] = robust.clipped_mean(readings, least_tolerance=2)
    return robust.bridged(robust.running(by_line, SMOOTHING_LINES, least_tolerance=1))


def _views(frames: Array, rows: Array, channel: int, target_k: Array) -> Views:
    target = frames[:, hrpt.BLACKBODY].reshape(len(frames), -1, 3)[:, :, channel - 3]
    space = frames[:, hrpt.SPACE].reshape(len(frames), -1, hrpt.CHANNELS)[:, :, channel - 1]
    return Views(
        target_k, *(_smoothed(np.where(view, view, np.nan), rows, len(target_k)) for view in (target, space))
    )


def _thermometers(frames: Array, rows: Array) -> Array:
    """Counts as (line, thermometer), with NaN for one that was never read."""
    first, second, third = frames[:, hrpt.THERMOMETER].T
    readings = first & second | first & third | second & third
    is_marker = readings < MARKER_BELOW
    places = (rows[:, np.newaxis] - np.arange(CYCLE_LINES)) % CYCLE_LINES
    phases = cheapest_path((places == 0) != is_marker[:, np.newaxis], np.full(len(rows), SLIP_COST))
    numbers = (rows - phases) % CYCLE_LINES
    read = [(numbers == number) & ~is_marker for number in range(1, CYCLE_LINES)]
    return np.column_stack(
        [_smoothed(readings[lines, np.newaxis], rows[lines], rows[-1] + 1) for lines in read]
    )
