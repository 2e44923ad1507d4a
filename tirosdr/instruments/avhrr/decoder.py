"""The AVHRR's scans, whichever link brought them, with the views that calibrate them."""

from dataclasses import dataclass, field

import numpy as np

from tirosdr.calibration import robust
from tirosdr.decoding.voting import cheapest_path
from tirosdr.instruments.avhrr.calibration import SOLAR, Avhrr, Views
from tirosdr.model import Array, Catalogue, DecodedLink, Quality, Swath

SMOOTHING_LINES = 51
CYCLE_LINES = 5  # A marker near zero, then each of the four thermometers.
MARKER_BELOW = 50
SLIP_COST = 6  # In lines that do not fit: what it takes to believe that the thermometers' cycle has moved.


@dataclass(frozen=True)
class Scans:
    """The scans that were received, along the first axis. A count that was lost is 0."""

    rows: Array
    earth: Array
    """This is (scan, pixel, channel). The views are (scan, sample, channel), and may start at channel 3."""
    space: Array
    target: Array
    thermometer: Array  # Three readings of one.
    damaged: Array
    is_3a: Array | None  # None for an instrument that has no 3A, or may have none.
    whole: Array | None = None  # (scan, pixel), if parts of a scan can be lost.
    has_thermometer: Array | slice = field(default_factory=lambda: slice(None))


def note_channel_3(decoded: DecodedLink, rows: Array, is_3a: Array) -> None:
    starts = np.flatnonzero(np.diff(is_3a, prepend=~is_3a[0]))
    decoded.details["channel_3"] = [
        {"row": int(rows[n]), "channel": "3a" if is_3a[n] else "3b"} for n in starts
    ]


def avhrr_swath(scans: Scans, time_s: Array, decoded: DecodedLink, catalogue: Catalogue) -> Swath:
    rows, is_3a = scans.rows, scans.is_3a
    flags = np.full(len(time_s), Quality.MISSING, np.uint8)
    flags[rows] = np.where(scans.damaged, Quality.BIT_ERRORS, 0)
    shape = len(flags), scans.earth.shape[1]
    swath = Swath("avhrr", "AVHRR", time_s, np.broadcast_to(flags[:, np.newaxis], shape))
    every = np.ones(len(rows), bool)
    third = {"3": every} if is_3a is None else {"3a": is_3a, "3b": ~is_3a}
    offered = {"1": every, "2": every, **third, "4": every, "5": every}
    chosen = {name: lines for name, lines in offered.items() if lines.any()}
    for name, lines in chosen.items():
        swath.counts[name] = np.zeros(shape, np.uint16)
        swath.counts[name][rows[lines]] = scans.earth[:, :, int(name[0]) - 1][lines]
    holes = None
    if scans.whole is not None and not scans.whole.all():
        holes = np.zeros(shape, bool)
        holes[rows] = ~scans.whole
        for counts in swath.counts.values():
            counts[holes] = 0

    if instrument := avhrr_of(decoded, catalogue, swath):
        _calibrate(swath, instrument, scans, chosen, flags, holes)
    else:
        flags |= Quality.UNCALIBRATED.value
    if holes is not None:
        swath.quality = swath.quality | holes * np.uint8(Quality.MISSING)
    return swath


def avhrr_of(decoded: DecodedLink, catalogue: Catalogue, swath: Swath) -> Avhrr | None:
    """Return this satellite's calibration, and warn in the swath of anything that is missing."""
    table = catalogue.coefficients("avhrr", decoded.satellite)
    if table is None:
        if decoded.satellite:
            lack = f"There are no AVHRR coefficients for {decoded.satellite}"
            swath.warnings.append(f"{lack}, so its images are uncalibrated. Supply them with --coefficients.")
        return None
    instrument = Avhrr(table, decoded.start)
    swath.origin, swath.details["albedo_drift_applied"] = instrument.origin, instrument.drift_known
    if not instrument.drift_known:
        cause = "The date is outside the AVHRR's life" if decoded.start else "The date is not known"
        swath.warnings.append(f"{cause}, so albedo uses the gains at launch.")
    return instrument


def _calibrate(
    swath: Swath, instrument: Avhrr, scans: Scans, chosen: dict[str, Array], flags: Array, holes: Array | None
) -> None:
    """``chosen`` has the scans that show each channel. ``flags`` is the quality of each line."""
    read = scans.has_thermometer
    thermometers = _thermometers(scans.thermometer[read], scans.rows[read], len(flags))
    target_k = instrument.target_k(thermometers)
    for name, lines in chosen.items():
        views = None if name in SOLAR else _views(scans, lines, int(name[0]), target_k)
        present = np.isin(np.arange(len(flags)), scans.rows[lines])
        pixels = present if holes is None else present[:, np.newaxis] & ~holes
        if channel := instrument.channel(name, swath.counts[name], pixels, views):
            swath.channels[name] = channel
        elif name in instrument.thermal:
            flags[present] |= Quality.UNCALIBRATED.value
    if lacking := [name for name in chosen if name in instrument.thermal and name not in swath.channels]:
        swath.warnings.append(f"AVHRR channels with no usable calibration views: {', '.join(lacking)}.")
    if np.isfinite(target_k).any():
        flags[np.isnan(thermometers).any(axis=1)] |= Quality.PARTIAL_CALIBRATION.value
        swath.details["target_k"] = round(float(target_k.mean()), 2)


def _views(scans: Scans, lines: Array, channel: int, target_k: Array) -> Views:
    views = (each[lines, :, channel - 6] for each in (scans.target, scans.space))
    seen = (np.where(view, view, np.nan) for view in views)
    target, space = (robust.on_every_line(v, scans.rows[lines], len(target_k), SMOOTHING_LINES) for v in seen)
    return Views(target_k, target, space)


def _thermometers(words: Array, rows: Array, line_count: int) -> Array:
    """Return the PRT counts as (line, PRT), with NaN for one that was never read."""
    first, second, third = words.T
    readings = first & second | first & third | second & third
    is_marker = readings < MARKER_BELOW
    places = (rows[:, np.newaxis] - np.arange(CYCLE_LINES)) % CYCLE_LINES
    phases = cheapest_path((places == 0) != is_marker[:, np.newaxis], np.full(len(rows), SLIP_COST))
    numbers = (rows - phases) % CYCLE_LINES
    read = [(numbers == number) & ~is_marker for number in range(1, CYCLE_LINES)]
    each = [(readings[lines, np.newaxis], rows[lines]) for lines in read]
    return np.column_stack([robust.on_every_line(*pair, line_count, SMOOTHING_LINES) for pair in each])
