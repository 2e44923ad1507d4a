"""The MSU-MR's counts and line headers to a swath, the same from LRPT and from HRPT."""

from typing import NamedTuple

import numpy as np

from dsp.arrays import Array
from tirosdr.calibration import robust
from tirosdr.missions.meteor.msumr import layout as msumr
from tirosdr.missions.meteor.msumr.calibration import THERMAL, thermal_channel
from tirosdr.model import Hints, Quality, Reception, Satellite, Swath, satellite_with

SMOOTHING_LINES = 51


class Headers(NamedTuple):
    data: Array
    """(header, byte)."""
    lines: Array


def name_meteor(reception: Reception, identifier: int | None, hints: Hints) -> Satellite | None:
    reception.details["spacecraft_id"] = identifier
    why_unknown = (
        "Too little was received to tell which Meteor this is."
        if identifier is None
        else f"The MSU-MR's identifier {identifier} is not known."
    )
    return reception.name_satellite(
        satellite_with("msumr_id", identifier, hints.catalogue), hints, why_unknown
    )


def add_msumr(
    reception: Reception,
    counts: dict[str, Array],
    quality: Array,
    time_s: Array,
    headers: Headers,
    hints: Hints,
) -> None:
    """Counts are of ten bits, with 0 for a gap. ``quality`` has what the link knows of bit errors."""
    swath = Swath("msumr", "MSU-MR", time_s, quality, counts)
    views = msumr.views(headers.data)
    table = hints.catalogue.coefficients("msumr", reception.satellite)
    for name, image in counts.items():
        first, second = views[:, int(name) - 1].T
        if name not in THERMAL:
            if len(second):
                swath.details.setdefault("black_counts", {})[name] = round(float(np.median(second)))
        elif table:
            cold, hot = (
                robust.on_every_line(
                    np.where(view, view, np.nan), headers.lines, len(time_s), SMOOTHING_LINES
                )
                for view in (first[:, np.newaxis], second[:, np.newaxis])
            )
            if channel := thermal_channel(name, image, cold, hot, table):
                swath.channels[name] = channel
    if swath.channels and table:
        swath.origin, swath.details["temperatures"] = table.text("origin"), "approximate"
    else:
        quality |= Quality.UNCALIBRATED.value
    if lacking := [name for name in counts if name in THERMAL and name not in swath.channels]:
        cause = "no usable views of the targets came" if table else "there are no coefficients"
        if table or reception.satellite:
            swath.warnings.append(f"MSU-MR channel {', '.join(lacking)} is given as counts: {cause}.")
    seen = np.zeros(quality.shape, bool)
    for image in counts.values():
        seen |= image > 0
    quality[~seen] = Quality.MISSING
    reception.add(swath)
