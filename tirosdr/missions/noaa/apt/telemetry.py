"""What APT's telemetry wedges say: black, white, and which AVHRR channel each half shows."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dsp.arrays import Array
from tirosdr.missions.noaa.apt import layout as apt

_RAMP = np.repeat(apt.GREY_STEPS, apt.WEDGE_LINES).astype(float)
MIN_CORRELATION = 0.85
GREY_STEP = 32


@dataclass(frozen=True)
class Ramp:
    """Wedges 1 to 9 of one telemetry frame. Each is found alone, so lost lines upset only their own frame."""

    row: int
    wedges: Array
    black: float
    per_count: float
    error_counts: float


def field_levels(lines: Array, field: slice) -> Array:
    """Return the level of a flat field in each line, as (lines, half)."""
    return lines.reshape(len(lines), 2, -1)[:, :, apt.inner(field)].mean(axis=2)


def find_ramps(lines: Array) -> list[Ramp]:
    levels = field_levels(lines, apt.WEDGE).mean(axis=1).astype(float)
    if len(levels) < len(_RAMP):
        return []
    windows = sliding_window_view(levels, len(_RAMP))
    centred, pattern = windows - windows.mean(axis=1, keepdims=True), _RAMP - _RAMP.mean()
    match = np.nan_to_num(
        centred @ pattern / (np.linalg.norm(centred, axis=1) * np.linalg.norm(pattern) + 1e-60)
    )
    ramps = []
    while match.max() > MIN_CORRELATION:
        row = int(match.argmax())
        match[max(row - len(_RAMP), 0) : row + len(_RAMP)] = 0
        wedges = np.median(windows[row].reshape(-1, apt.WEDGE_LINES), axis=1)
        per_count, black = np.polyfit(apt.GREY_STEPS, wedges, 1)
        if per_count > 0:
            # About the wedges' own levels, since a receiver that bends the scale does not make them noisy.
            error_counts = float(np.std(windows[row] - wedges.repeat(apt.WEDGE_LINES)) / per_count)
            ramps.append(Ramp(row, wedges, black, per_count, error_counts))
    return sorted(ramps, key=lambda ramp: ramp.row)


def scale_from_ramps(ramps: list[Ramp]) -> tuple[float, float]:
    """Return the level of count 0 and of one count, mostly from the cleanest frames."""
    weights = [1 / (ramp.error_counts + 0.5) ** 4 for ramp in ramps]
    black, per_count = np.average([(ramp.black, ramp.per_count) for ramp in ramps], axis=0, weights=weights)
    return black, per_count


def scale_from_syncs(lines: Array) -> tuple[float, float]:
    """Return the same for a clip without a ramp, from the high and low levels of sync A."""
    low, middle = np.nanmedian(lines[:, 33:37]), np.nanmean(lines[:, 4:32])
    per_count = max(2 * (middle - low) / (apt.SYNC_HIGH - apt.SYNC_LOW), 1e-30)
    return float(low - apt.SYNC_LOW * per_count), float(per_count)


def channels(lines: Array, ramps: list[Ramp], half: int) -> list[tuple[int, str]]:
    """Return the first row of each channel in this half, or nothing if no wedge 16 is readable."""
    levels = field_levels(lines, apt.WEDGE)[:, half]
    readings: dict[int, tuple[str, bool]] = {}
    for ramp in ramps:
        for row in (ramp.row - apt.WEDGE_LINES, ramp.row + apt.TELEMETRY_LINES - apt.WEDGE_LINES):
            wedge = levels[max(row, 0) : row + apt.WEDGE_LINES]
            if len(wedge) < apt.WEDGE_LINES // 2:
                continue
            distances = np.abs(ramp.wedges[:6] - np.median(wedge)) / ramp.per_count
            doubt = distances.min() + max(np.std(wedge) / ramp.per_count, ramp.error_counts)
            # Lost lines put some other wedge here. Only a ramp that follows can vouch for this one.
            vouched = row < ramp.row or ramp is ramps[-1]
            if vouched and doubt < GREY_STEP / 2.5:
                readings[row] = apt.CHANNEL_OF_WEDGE[distances.argmin()], doubt < GREY_STEP / 8
    # A doubtful reading is used only when there is no clear one.
    any_clear = any(clear for _, clear in readings.values())
    found: list[tuple[int, str]] = []
    previous_row = 0
    for row, (channel, clear) in sorted(readings.items()):
        if clear or not any_clear:
            if not found or (found[-1][1] != channel and clear):
                found.append((_switch_row(lines, half, previous_row, row) if found else 0, channel))
            previous_row = row
    return found


def _switch_row(lines: Array, half: int, after: int, before: int) -> int:
    """Find where the space view changes. It is dark in a solar channel and bright in a thermal one."""
    space = np.nan_to_num(field_levels(lines[after : before + apt.WEDGE_LINES], apt.SPACE)[:, half])
    return after + 1 + int(np.abs(np.cumsum(space - space.mean())).argmax())
