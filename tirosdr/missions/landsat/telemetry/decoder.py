"""Landsat's telemetry frames to their satellite, their time and tables in engineering units."""

import numpy as np

from tirosdr.decoding.voting import count_nearby
from tirosdr.missions.landsat.housekeeping import Housekeeping
from tirosdr.missions.landsat.telemetry import layout as telemetry
from tirosdr.missions.landsat.telemetry.clock import PERIOD_MS, TelemetryClock, clock_of
from tirosdr.missions.landsat.telemetry.reports import Reports
from tirosdr.missions.landsat.telemetry.table import (
    Columns,
    TelemetryTable,
    confirmed_places,
    sensor_table,
    subcommutator_table,
)
from tirosdr.missions.landsat.time_code import DAY_MS
from tirosdr.model import Array, DecodeContext, DecodedLink, FrameArrays, satellite_named

CHECKED_BITS = 32
UNPLACED = {
    "flight_time_bit": "flight time (report 11)",
    "gyros_word": "gyro data (report 12)",
    "ephemeris_word": "ephemeris (report 13)",
}


def decode_landsat_telemetry(received: FrameArrays, context: DecodeContext) -> DecodedLink:
    frames = received.words
    in_mission = _in_mission_format(frames)
    clock = clock_of(frames, received.offset_s, in_mission)
    decoded = DecodedLink("landsat-telemetry", frames, clock.rows, received.snr_db)
    decoded.details |= {"mission_frames": int(in_mission.sum()), "sound_time_codes": clock.codes}
    decoded.details["bit_error_rate"] = round(float(clock.wrong_bits.mean() / CHECKED_BITS), 6)
    decoded.name_satellite(
        satellite_named(clock.satellite, context.catalogue) if clock.satellite else None,
        context,
        "No sound time code names the satellite. One comes every 16 s.",
    )
    decoded.set_time(_first_time(clock), received.offset_s[0], context)
    if clock.jumps:
        remedy = "Go by day_of_year and time_of_day_s in the tables, since time_s runs on."
        decoded.warnings.append(f"The satellite's clock jumps, as when recordings are joined. {remedy}")
    if clock.unsure:
        decoded.warnings.append(
            f"{clock.unsure:,} frames are parted from every time code by a gap, which the counter "
            "measures only up to 32.768 s. Their times may be out by a multiple of that."
        )
    if others := int((~in_mission).sum()):
        fault = f"{others:,} frames are not in the mission format, the only one that is published"
        decoded.warnings.append(f"{fault}. They are given as raw words.")
    if context.instruments:
        tables = {"frames": _frame_table(frames, clock)}
        if in_mission.any():
            tables |= _engineering(decoded, frames[in_mission], clock.of(in_mission), context)
        decoded.tables = {f"telemetry_{name}": columns for name, columns in tables.items()}
    return decoded


def _in_mission_format(frames: Array) -> Array:
    """Read word 3 by a bitwise vote of the nine nearest frames."""
    bits = np.unpackbits(frames[:, [telemetry.FORMAT_WORD]], axis=1).T
    voted = np.array([2 * count_nearby(bit) > count_nearby(np.ones(len(frames))) for bit in bits])
    return np.packbits(voted, axis=0)[0] & telemetry.MISSION_MASK == telemetry.MISSION_FORMAT


def _first_time(clock: TelemetryClock) -> tuple[int, int] | None:
    if not len(known := np.flatnonzero(np.isfinite(clock.time_ms))):
        return None
    return divmod(round(clock.time_ms[known[0]] - clock.rows[known[0]] * PERIOD_MS), DAY_MS)


def _frame_table(frames: Array, clock: TelemetryClock) -> Columns:
    rates_hz, formats, real_time = zip(*map(telemetry.format_of, range(256)), strict=True)
    word = frames[:, telemetry.FORMAT_WORD]
    return TelemetryTable(clock.time_s, clock.time_ms).columns() | {
        "major_frame": np.where(clock.minor < 0, -1, clock.major),
        "minor_frame": clock.minor,
        "wrong_bits": clock.wrong_bits,
        "bit_rate_hz": np.array([rate_hz or -1 for rate_hz in rates_hz])[word],
        "format": np.array([name or "" for name in formats])[word],
        "real_time": np.array(real_time, np.uint8)[word],
        **{f"word_{n}": frames[:, n] for n in range(len(telemetry.SYNC), telemetry.FRAMING.words)},
    }


def _engineering(
    decoded: DecodedLink, frames: Array, clock: TelemetryClock, context: DecodeContext
) -> dict[str, Columns]:
    housekeeping, is_counted = Housekeeping(context.catalogue), clock.minor[0] >= 0
    confirmed = confirmed_places(frames, clock) if is_counted else None
    places = confirmed or "printed"
    tables = {"sensors": sensor_table(frames, clock, places, housekeeping)}
    if is_counted:
        tables["subcommutators"] = subcommutator_table(frames, clock, places, housekeeping)
    reports = Reports(frames, clock)
    decoded.details["coefficients"] = housekeeping.origin
    decoded.details["layout"] = {"sensors": confirmed, **reports.places}

    warn = decoded.warnings.append
    if not confirmed:
        warn(
            "The sensors are read where tables 13 and 14 print them, which may be one place early. "
            "These frames do not confirm it: that takes 16 s with the Thematic Mapper's sensors on."
        )
    elif confirmed != "printed":
        warn(
            "The frames have each temperature one place later than tables 13 and 14 print it, and are read "
            "so. The lamps' places are then unknown, so they are given only as raw words."
        )
    if not reports.on_schedule:
        warn("The computer's reports are not in the published order, so their numbers are taken as received.")
    for name in (name for name, place in reports.places.items() if place is None):
        warn(
            f"The layout of the {UNPLACED[name]} is not published, and none that was tried gives sound "
            "values. Its raw words are in telemetry_reports.csv."
        )
    return tables | reports.tables
