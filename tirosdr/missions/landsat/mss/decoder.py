"""Landsat's MSS: who sent it, what each scan says of itself, and the swath."""

import numpy as np

from dsp.arrays import Array
from frames.bit_stream import Sense
from tirosdr.missions.landsat.mss import layout as mss
from tirosdr.missions.landsat.mss.swath import add_swath
from tirosdr.model import Catalogue, DecodeContext, DecodedLink, FrameArrays, Satellite, satellite_named

MAX_GAP_SCANS = 12_000  # No pass is longer, so a longer gap is closed up to this.
ID_SPREAD = 2


def decode_landsat_mss(received: FrameArrays, context: DecodeContext) -> DecodedLink:
    # Streams lose bits far more often than they gain them.
    steps = np.ceil(np.diff(received.offset_s) / mss.PERIOD_S - 0.25).clip(1, MAX_GAP_SCANS)
    decoded = DecodedLink(
        "landsat-mss", received.words, np.append(0, steps).cumsum().astype(int), received.snr_db
    )
    identifiers, senses = np.zeros(mss.TOP + 1, int), np.zeros(len(Sense), int)
    time_codes, placed = [], []
    for index in range(len(decoded.rows)):
        words = received.words[index]
        rows = mss.rows_of(words[mss.HEADER])
        placed.append(bool(words[mss.PLACED]))
        time_codes.append(mss.time_code(rows) if placed[-1] else "")
        identifiers += np.bincount(mss.identifiers(rows), minlength=mss.TOP + 1) * placed[-1]
        senses[words[mss.SENSE] % len(Sense)] += 1

    sent = _named_by(identifiers, context.catalogue)
    decoded.name_satellite(sent, context, "The spacecraft's identifier is neither Landsat 4's nor 5's.")
    decoded.offset_s = float(received.offset_s[0])
    if context.start:
        # An earlier report gives the time of the first scan, and all else that of the recording.
        decoded.set_time(None, decoded.offset_s * (context.origin("start") != "report"), context)
    else:
        why = "The layout of the MSS's time code is not documented, so tables/mss_scans.csv has only its bits"
        decoded.warnings.append(f"{why}. Give the time with --start.")
    if not any(placed):
        decoded.warnings = ["There is only a part of one scan, without its start. A picture needs 0.15 s."]
        return decoded
    decoded.details["coding"] = [*Sense][senses.argmax()].value
    decoded.tables["mss_scans"] = {
        "line": mss.DETECTORS * decoded.rows,
        "offset_s": received.offset_s.round(7),
        "start_seen": received.in_sync.astype(int),
        "time_code_bits": np.array(time_codes),
    }
    if context.instruments:
        add_swath(decoded, received, context.catalogue)
    return decoded


def _named_by(identifiers: Array, catalogue: Catalogue) -> Satellite | None:
    """Identify the satellite by the levels. Landsat 5's "100100 ± 2" may mean the level or the code."""
    section, levels = catalogue.section("mss"), np.arange(mss.TOP + 1)
    for name in section.content:
        level = int(section.table(name).number("id_level"))
        near = (np.abs(levels - level) <= ID_SPREAD) | (
            np.abs((levels ^ mss.BLACK) - (level ^ mss.BLACK)) <= ID_SPREAD
        )
        if identifiers[near].sum() > max(identifiers.sum() / 2, 8):
            return satellite_named(name, catalogue)
    return None
