"""What TIP frames carry, the same from the beacon and from HRPT."""

import numpy as np

from tirosdr.instruments.hirs import layout as hirs
from tirosdr.instruments.hirs.decoder import add_hirs
from tirosdr.instruments.msu import layout as msu
from tirosdr.instruments.msu.decoder import EARLY_FRAMES, add_msu
from tirosdr.instruments.ssu import layout as ssu
from tirosdr.instruments.ssu.decoder import add_ssu
from tirosdr.instruments.tovs.sounder import status_warnings
from tirosdr.missions.noaa.hrpt import layout as hrpt
from tirosdr.missions.noaa.tip import layout as tip
from tirosdr.missions.noaa.tip.numbering import Numbering, first_time, number_tip, time_codes
from tirosdr.missions.noaa.tip.stream import TipStream, recover, valid_bytes
from tirosdr.missions.noaa.tip.tables import tip_tables
from tirosdr.missions.noaa.tip.tovpix import tovpix
from tirosdr.model import Array, Catalogue, DecodedLink, Satellite
from tirosdr.model.decoded import DAY_MS

FRAMES_PER_HRPT_FRAME = 5
COPIES = 3
LONGEST_DELAY_MS = 2000  # Between a TIP frame's own time and that of the HRPT frame that carries it.


def add_tip_from_hrpt(
    decoded: DecodedLink,
    minors: Array,
    satellite: Satellite | None,
    catalogue: Catalogue,
    instruments: bool = True,
) -> None:
    """``minors`` is each HRPT frame's place in its major frame: 0, 1 or 2."""
    carries_tip = (minors == 0) | _repeats_tip(decoded.frames, minors)
    first_rows, major = np.unique((decoded.rows - minors)[carries_tip], return_inverse=True)
    copies = np.zeros((COPIES, len(first_rows), FRAMES_PER_HRPT_FRAME * tip.FRAMING.words), np.uint16)
    received = np.zeros(copies.shape[:2], bool)
    copies[minors[carries_tip], major] = decoded.frames[:, hrpt.TIP][carries_tip]
    received[minors[carries_tip], major] = True
    frames, valid_words = recover(
        copies.reshape(COPIES, -1, tip.FRAMING.words), received.repeat(FRAMES_PER_HRPT_FRAME, axis=1)
    )
    decoded.tip, decoded.details["tip"] = frames, parity_summary(frames)
    if instruments and len(frames):
        first_periods = (first_rows - first_rows[0]) // COPIES * FRAMES_PER_HRPT_FRAME
        numbering = number_tip(frames, np.add.outer(first_periods, range(FRAMES_PER_HRPT_FRAME)).ravel())
        start_s = _start_s(decoded, frames, numbering, first_rows[0] * hrpt.FRAMING.period_s)
        stream = TipStream(frames, valid_bytes(frames, valid_words), numbering, start_s)
        add_payload(decoded, stream, satellite, catalogue)


def parity_summary(frames: Array) -> dict[str, int]:
    return {"frames": len(frames), "parity_ok": int(tip.parity_passes(frames).all(axis=1).sum())}


def add_payload(
    decoded: DecodedLink, stream: TipStream, satellite: Satellite | None, catalogue: Catalogue
) -> None:
    named = None if satellite is None else tip.KLM if satellite.properties["klm"] else tip.TIROS_N
    layout = _layout_shown(stream) or named
    if satellite and layout and layout is not named:
        decoded.warnings.append(
            f"The TIP frames are of the {layout.name} series, unlike {satellite.name}. Check the name."
        )
        satellite = None
    if len(stream.frames):
        decoded.tables |= tip_tables(stream, layout)
    if layout is None or not stream.numbering.placed.any():
        return
    name = satellite.name if satellite else None
    lines = stream.lines(layout.hirs, hirs.ELEMENTS, hirs.FIRST_FRAME)
    infrared = add_hirs(decoded, lines, layout is tip.KLM, catalogue.coefficients("hirs", name))
    if layout is tip.TIROS_N:
        lines = stream.lines(layout.msu, msu.FRAMES_PER_SCAN, msu.FIRST_FRAME - EARLY_FRAMES)
        microwave = add_msu(decoded, lines, catalogue.coefficients("msu", name))
        add_ssu(decoded, stream.lines(layout.ssu, ssu.FRAMES_PER_SCAN), catalogue.coefficients("ssu", name))
        if infrared and microwave and (product := tovpix(infrared, microwave)):
            decoded.add(product)
    sounders = [decoded.swaths[each] for each in ("hirs", "msu", "ssu") if each in decoded.swaths]
    is_brief = bool(stream.numbering.placed.sum() < tip.FRAMES_PER_MAJOR)
    decoded.warnings += status_warnings(sounders, name, is_brief)


def _repeats_tip(frames: Array, minors: Array) -> bool:
    """Say whether the third minor frame has TIP frames too, as it does up to NOAA-14."""
    for minor in (2, 1):
        later = hrpt.embedded_bytes(frames[:, : hrpt.TIP.stop][minors == minor])
        if len(later):
            return bool(np.mean(tip.wrong_sync_bits(later.reshape(-1, tip.FRAMING.words)) <= 1) > 0.1)
    return False


def _start_s(decoded: DecodedLink, frames: Array, numbering: Numbering, carried_at_s: float) -> float:
    """Take the start from TIP's own time code if there is one, since HRPT may carry a frame late."""
    own, link_ms = first_time(time_codes(frames, numbering)), decoded.details.get("ms_of_day")
    if own is None or link_ms is None:
        return carried_at_s
    start_ms = (own[1] - link_ms + DAY_MS // 2) % DAY_MS - DAY_MS // 2
    return start_ms / 1000 if abs(start_ms - 1000 * carried_at_s) <= LONGEST_DELAY_MS else carried_at_s


def _layout_shown(stream: TipStream) -> tip.Layout | None:
    """Find the layout in which the HIRS mirror is where it should be, if the frames leave no doubt."""
    placed = stream.numbering.placed
    element = (stream.numbering.numbers[placed] - hirs.FIRST_FRAME) % hirs.ELEMENTS
    hits = {}
    for layout in (tip.TIROS_N, tip.KLM):
        position = hirs.mirror_position(stream.frames[:, layout.hirs][placed])
        hits[layout] = np.sum((position == element + 1) | np.isin(position, hirs.calibration_views(False)))
    worse, better = sorted(hits, key=hits.__getitem__)
    return better if hits[better] >= max(3, 3 * hits[worse], 0.3 * len(element)) else None
