"""The Thematic Mapper of Landsat 4 and 5: from its scans to images, radiances and tables."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from frames.bit_stream import Sense
from tirosdr.missions.landsat.housekeeping import Housekeeping
from tirosdr.missions.landsat.time_code import SPACECRAFT
from tirosdr.missions.landsat.tm import layout as tm
from tirosdr.missions.landsat.tm.image import LINES
from tirosdr.missions.landsat.tm.pcd_decoder import Columns, PayloadCorrection
from tirosdr.missions.landsat.tm.pcd_layout import LOST, MinorFrames
from tirosdr.missions.landsat.tm.scans import TmPass, TmScan, TmTimeline, scan_headers
from tirosdr.missions.landsat.tm.swath import tm_swath
from tirosdr.model import Array, DecodeContext, DecodedLink, FrameArrays, Satellite, satellite_named

ORBIT_RADII_M = 7.0e6, 7.2e6
ASSUMPTIONS = {
    "time_code": "Each bit of the time code is taken to be six words, as those of the line-length code are.",
    "alignment": "Scans are centred on each other, with 2.5 pixels for the detectors' delay.",
    "length": "A scan whose end was not received, as the last one's often is, has the nominal length.",
    "band_6": "A sample of band 6 fills four pixels from the trailing edge that table 5 gives.",
    "pcd_ephemeris": "Its order is x, y, z, and its units are those of the telemetry's table 22.",
    "pcd_frames": "The words of the jitter sensors are not placed by the document, and are left raw.",
}
"""These stand in for the document's missing figures. One named after a table applies only to that table."""


def decode_landsat_tm(received: FrameArrays, context: DecodeContext) -> DecodedLink:
    records = received.words
    codes, senses = [], set()
    for index in range(len(records)):
        rows = records[index].reshape(-1, tm.ROW_BYTES)
        codes.append(tm.time_code(rows))
        senses |= set(np.unique(rows[rows[:, tm.TRUSTED] > 0, tm.NOTES] & tm.SENSE_BITS).tolist())
    timeline = TmTimeline(codes, received.offset_s)
    decoded = DecodedLink("landsat-tm", records, timeline.rows, received.snr_db)
    decoded.name_satellite(_sender(codes, context), context, "No time code says which Landsat sent this.")
    decoded.set_time(timeline.day_and_ms, received.offset_s[0], context)
    decoded.details["bit_coding"] = [sense.value for n, sense in enumerate(Sense) if n in senses]
    if timeline.breaks:
        decoded.warnings.append(
            f"The time jumps {timeline.breaks:,} times, as where recordings are joined. "
            "The images have one blank scan there, and tables/tm_scans.csv has the true times."
        )
    if context.instruments:
        _add_mapper(decoded, scan_headers(records, timeline), timeline, context)
    return decoded


def _sender(codes: Sequence[tm.TimeCode | None], context: DecodeContext) -> Satellite | None:
    votes = Counter(code.spacecraft_id for code in codes if code)
    name = SPACECRAFT.get(votes.most_common(1)[0][0]) if votes else None
    return satellite_named(name, context.catalogue) if name else None


def _add_mapper(decoded: DecodedLink, found: TmPass, timeline: TmTimeline, context: DecodeContext) -> None:
    table = context.catalogue.coefficients("tm", decoded.satellite)
    if decoded.satellite and not table:
        decoded.warnings.append(f"{decoded.satellite} has no Thematic Mapper, so there are only counts.")
    frames = found.pcd.minor_frames()
    payload = PayloadCorrection(frames, timeline)
    tables = {"tm_scans": _scan_table(found.scans, timeline)}
    decoded.tables = tables = tables | payload.tables(Housekeeping(context.catalogue))
    decoded.warnings += found.warnings + _pcd_warnings(tables, payload)
    decoded.add(tm_swath(decoded.frames, found.scans, timeline, table, tables.get("pcd_housekeeping", {})))

    minor_frames = sum(scan.received for scan in found.scans)
    decoded.details |= {
        "minor_frames": minor_frames,
        "minor_frames_lost": sum(scan.lost for scan in found.scans),
        "bit_error_rate": float(
            f"{sum(scan.sync_errors for scan in found.scans) / max(32 * minor_frames, 1):.3g}"
        ),
        "scans_without_time_code": int((~timeline.coded).sum()),
        "pcd": _pcd_entry(frames, found.pcd.outvoted, payload),
        "assumptions": {key: text for key, text in ASSUMPTIONS.items() if key in tables or "pcd" not in key},
    }


def _pcd_entry(frames: MinorFrames, outvoted: int, payload: PayloadCorrection) -> dict[str, Any]:
    return {
        "minor_frames": len(frames.words),
        "bytes_outvoted": outvoted,
        "bytes_lost": int((frames.words[:-1] == LOST).sum()),
        "time_origin": ("scans" if payload.timed_by_scans else "pcd") if len(frames.words) else None,
    }


def _pcd_warnings(tables: dict[str, Columns], payload: PayloadCorrection) -> list[str]:
    note = "Payload correction data is timed by its arrival where its own time code, which comes every 16.4 s"
    warnings = [f"{note}, was not received."] if payload.timed_by_scans else []
    if orbit := tables.get("pcd_ephemeris"):
        radii_m = np.ma.compressed(np.ma.sqrt(sum(orbit[f"{axis}_m"] ** 2 for axis in "xyz")))
        if len(radii_m) and not ORBIT_RADII_M[0] < np.median(radii_m) < ORBIT_RADII_M[1]:
            warnings.append("The ephemeris is not Landsat's orbit, so its assumed units may be wrong.")
    return warnings


def _scan_table(scans: list[TmScan], timeline: TmTimeline) -> Columns:
    def column(values: Sequence[float | None]) -> Array:
        return np.ma.array([value or 0 for value in values], mask=[value is None for value in values])

    def frames_to(slots: Sequence[int | None]) -> Array:
        return column([slot and round(tm.frames_to(slot), 2) for slot in slots])

    codes = [scan.described for scan in scans]
    return timeline.columns(timeline.clock_s) | {
        "first_line": LINES * timeline.rows,
        "time_coded": timeline.coded.astype(int),
        "direction": np.array(["forward" if scan.forward else "reverse" for scan in scans]),
        "direction_origin": np.array([scan.direction_origin for scan in scans]),
        "end_code_frames": frames_to([scan.end_slot for scan in scans]),
        "midscan_code_frames": frames_to([scan.midscan_slot for scan in scans]),
        "first_half_error": column([code.first_error if code else None for code in codes]),
        "second_half_error": column([code.second_error if code else None for code in codes]),
        "active_scan_us": column([round(code.active_s * 1e6, 2) if code else None for code in codes]),
        "minor_frames": np.array([scan.received for scan in scans]),
        "minor_frames_lost": np.array([scan.lost for scan in scans]),
        "sync_errors": np.array([scan.sync_errors for scan in scans]),
        **{
            f"{target}_count_{detector + 1}": np.ma.masked_invalid(
                [scan.looks.counts[n, detector].round(2) for scan in scans]
            )
            for n, target in enumerate(("blackbody", "shutter"))
            for detector in range(4)
        },
    }
