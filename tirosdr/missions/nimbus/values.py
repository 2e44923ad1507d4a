"""What the words of the SCR's major frames mean."""

from typing import Any, NamedTuple

import numpy as np

from dsp.arrays import Array
from tirosdr.calibration.planck import RADIANCE_UNITS
from tirosdr.missions.nimbus import layout as scr
from tirosdr.missions.nimbus.contents import number

SCALES = {
    "A": 16,
    "B": 16,
    "C1": 400,
    "C2": 40,
    "C3": 20,
    "C4": 20,
    "D1": 2e4,
    "D2": 5e3,
    "D3": 750,
    "D4": 1e3,
}
HIGH_GAIN_SCALES = {"D1": 5e5, "D2": 5e5, "D3": 6e6, "D4": 1e4}
"""Table 1 of the memorandum: words for each mW/(m² sr cm⁻¹)."""
SUPPLY_DIVIDER = 1.47
HUNDRED_FEET_M = 30.48
DIFFERENCES = ("B1_B2", "B2_B3", "B3_B4")
RAW = {
    "block": "block number in the header block",
    "frame_and_recorder": "frame number and tape recorder in the header block",
    "altitude": "altitude in the header block",
    "pitch": "pitch in the header block",
    "roll": "roll in the header block",
    "yaw": "yaw rate in the header block",
    "fovc_ramp": "ramp of the field-of-view compensator",
    "esmr_minimum": "least of the ESMR's nadir samples",
    "esmr_maximum": "greatest of the ESMR's nadir samples",
}


class Variable(NamedTuple):
    """One NetCDF variable."""

    values: Array
    attributes: dict[str, Any]
    across: str | None = None  # Its second dimension, after frame.


def essentials(frames: Array, high_first: bool) -> dict[str, Variable]:
    """Return the position, the state and the sixteen channels."""
    latitude, longitude = scr.signed(frames["latitude"]) / 8, frames["longitude"] / 8
    on_earth = (np.abs(latitude) <= 90) & (longitude <= 360)
    earth_view, high_gain = scr.flag(frames, "slots_hold_radiances"), scr.flag(frames, "d_high_gain")
    variables = {
        "day_of_year": _raw(frames["day"], "day of the year, from 1"),
        "second_of_day": _raw(number(frames["second"], high_first), "seconds since midnight GMT"),
        "orbit": _raw(number(frames["orbit"], high_first), "orbit number"),
        "latitude": _placed(np.where(on_earth, latitude, np.nan), "latitude", "degrees_north"),
        "longitude": _placed(np.where(on_earth, longitude, np.nan), "longitude", "degrees_east"),
        "calibration_sequence": _raw((~earth_view).astype(np.uint8), "1 if there are ramps and no radiances"),
        "d_high_gain": _raw(high_gain.astype(np.uint8), "1 if the D channels are on high gain"),
        "checksum_errors": _flags(frames["checksum_errors"], scr.CHECKSUM_ERRORS, "errors found at Oxford"),
    }
    for name in scr.CHANNELS:
        low = SCALES.get(name) or SCALES[name[0]]
        scale = np.where(high_gain, HIGH_GAIN_SCALES.get(name, low), low)
        variables[f"ch{name}"] = _radiance(frames["radiances"][:, scr.SLOTS[name]], scale, earth_view, name)
    for word, names in enumerate(scr.FLAGS):
        variables[f"flags_{word + 1}"] = _flags(frames["flags"][:, word], names, f"flag word {word + 1}")
    return variables


def housekeeping(frames: Array) -> Array:
    """Return counts as (major frame, function), with the memorandum's two corrections."""
    counts = frames["housekeeping"].astype(float)
    counts[:, [0, 2, 3, 4]] -= counts[:, [1]]
    counts[:, [7, 8]] = (counts[:, [7, 8]] * SUPPLY_DIVIDER).round(2)
    return counts


def the_rest(frames: Array) -> dict[str, Variable]:
    earth_view, surface = scr.flag(frames, "slots_hold_radiances"), scr.signed(frames["surface"])
    corrected = "housekeeping counts, less the digitizer's zero offset and scaled for the supplies' dividers"
    variables = {
        "housekeeping": _raw(frames["housekeeping"], "housekeeping counts, as on the tape", "function"),
        "housekeeping_corrected": _raw(housekeeping(frames), corrected, "function"),
        "surface_height": Variable(
            np.where(surface >= 0, surface * HUNDRED_FEET_M, np.nan),
            {"long_name": "mean height of the land, from a grid of 1°", "units": "m"},
        ),
        "sea_surface_temperature": Variable(
            np.where(surface < 0, -surface / 10, np.nan),
            {"long_name": "the month's climatological temperature of the sea", "units": "degC"},
        ),
        "esmr": _raw(frames["esmr"], "nadir samples of the microwave radiometer", "esmr_sample"),
        **{name: _raw(frames[name], f"{meaning}, as on the tape") for name, meaning in RAW.items()},
    }
    for name in scr.CHANNELS:
        ramps = frames["ramps"][:, scr.SLOTS[name]]
        variables[f"ramp_ch{name}"] = _raw(
            ramps, f"raw signal of channel {name}", "sample" if ramps.ndim > 1 else None
        )
    for kind, names in (("declouded", ("A2", "A3", "A4")), ("corrected", ("B1", "B2", "B3", "B4"))):
        for place, name in enumerate(names):
            variable = _radiance(frames[kind][:, place], SCALES[name[0]], earth_view, f"{name}, {kind}")
            variable.attributes["comment"] = "Assumed to have the scale of the channel itself"
            variables[f"{kind}_ch{name}"] = variable
    for kind, words in (("smoothed", frames["smoothed"]), ("corrected", frames["corrected"][:, 4:])):
        for place, name in enumerate(DIFFERENCES):
            meaning = f"{name.replace('_', ' less ')}, {kind}, as on the tape: its scale is not documented"
            variables[f"{kind}_{name}"] = _raw(words[:, place], meaning)
    return variables


def _radiance(words: Array, scale: Array | float, earth_view: Array, name: str) -> Variable:
    """Convert words to radiance. A zero is a rejected value, and calibration sequences hold ramps."""
    values = np.where((words.T > 0) & earth_view, words.T / scale, np.nan).T
    attributes = {
        "long_name": f"radiance in channel {name}",
        "standard_name": "toa_outgoing_radiance_per_unit_wavenumber",
        "units": RADIANCE_UNITS,
    }
    return Variable(values, attributes, "sample" if words.ndim > 1 else None)


def _raw(values: Array, meaning: str, across: str | None = None) -> Variable:
    return Variable(values, {"long_name": meaning, "units": "1"}, across)


def _placed(values: Array, name: str, units: str) -> Variable:
    return Variable(values, {"standard_name": name, "units": units})


def _flags(words: Array, names: tuple[str, ...], meaning: str) -> Variable:
    masks = np.array([1 << bit for bit, name in enumerate(names) if name], np.uint16)
    meanings = {"flag_masks": masks, "flag_meanings": " ".join(filter(None, names))} if names else {}
    return Variable(words, {"long_name": meaning, **meanings})
