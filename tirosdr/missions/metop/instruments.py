"""MetOp's packets, unwrapped for the decoders that NOAA's frames feed too."""

from collections.abc import Mapping

import numpy as np

from tirosdr.decoding.ccsds import commonest
from tirosdr.decoding.timeline import LONGEST_GAP_S
from tirosdr.instruments.amsua import layout as amsu
from tirosdr.instruments.amsua.decoder import amsu_swath
from tirosdr.instruments.avhrr.decoder import Scans, avhrr_swath, note_channel_3
from tirosdr.instruments.hirs import layout as hirs
from tirosdr.instruments.hirs.decoder import add_hirs
from tirosdr.instruments.mhs.decoder import mhs_swath
from tirosdr.instruments.microwave.decoder import LOST, ScanBytes
from tirosdr.instruments.tovs.sounder import Lines, status_warnings
from tirosdr.missions.metop import layout as metop
from tirosdr.missions.metop.scans import Placed
from tirosdr.model import Array, Catalogue, DecodedLink

AMSU_UNITS = {metop.AMSU_A1: amsu.A1, metop.AMSU_A2: amsu.A2}
LINES_FOR_CALIBRATION = 5  # With fewer of HIRS, nobody expects its views of space and the target.


def add_instruments(
    decoded: DecodedLink, placed: Mapping[metop.PacketSource, Placed], start_s: float, catalogue: Catalogue
) -> None:
    """``start_s`` is the first frame's time on the scale of the stamps."""
    name = decoded.satellite
    if each := placed.get(metop.AVHRR):
        scans = _avhrr_scans(each)
        assert scans.is_3a is not None
        note_channel_3(decoded, scans.rows, scans.is_3a)
        decoded.add(avhrr_swath(scans, each.times.time_s - start_s, decoded, catalogue))
    if each := placed.get(metop.HIRS):
        lines = _hirs_lines(each, start_s)
        if sounding := add_hirs(decoded, lines, True, catalogue.coefficients("hirs", name)):
            decoded.warnings += status_warnings(
                [sounding.swath], name, len(each.lines) < LINES_FOR_CALIBRATION
            )
    if units := {unit: placed[each] for each, unit in AMSU_UNITS.items() if each in placed}:
        packets, time_s = _amsu_packets(units)
        if swath := amsu_swath(packets, time_s - start_s + amsu.FIRST_VIEW_S, name, catalogue):
            decoded.add(swath)
    if (each := placed.get(metop.MHS)) and (
        swath := mhs_swath(each.readings(), each.times.time_s - start_s, name, catalogue)
    ):
        decoded.add(swath)


def _hirs_lines(placed: Placed, start_s: float) -> Lines:
    elements = placed.readings().reshape(-1, hirs.ELEMENTS, 36)
    received, valid = np.asarray(elements.present.all(axis=2)), elements.faults == 0
    lines = np.arange(len(received))
    said = hirs.words(elements.values[:, hirs.STATUS_ELEMENT])[:, 0]
    first = commonest(((said - lines) % hirs.LINES_PER_CYCLE)[received[:, hirs.STATUS_ELEMENT]]) or 0
    whole = received[..., np.newaxis]
    return Lines(
        elements.values * whole, valid & whole, received, lines + first, placed.times.time_s - start_s
    )


def _amsu_packets(units: Mapping[amsu.Unit, Placed]) -> tuple[dict[amsu.Unit, ScanBytes | None], Array]:
    """Return the two units' scans on the same lines, and the times of those."""
    lead_s = next(iter(units.values())).times.time_s[0]
    late_s = {unit: each.times.time_s[0] - lead_s for unit, each in units.items()}
    firsts = {unit: round(late / 8) for unit, late in late_s.items() if abs(late) <= LONGEST_GAP_S}
    firsts = {unit: first - min(firsts.values()) for unit, first in firsts.items()}
    count = max(first + len(units[unit].times.time_s) for unit, first in firsts.items())
    packets: dict[amsu.Unit, ScanBytes | None] = {}
    time_s = np.full(count, np.nan)
    for unit, first in reversed(firsts.items()):
        scans, own_s = ScanBytes.lost((count, unit.size)), units[unit].times.time_s
        sent = units[unit].readings()
        for line in units[unit].lines:
            words = _without_fill(sent[line])[: unit.size]
            scans[first + line, : len(words.values)] = words
        time_s[first : first + len(own_s)] = own_s
        packets[unit] = scans if scans.present.any() else None
    known = np.flatnonzero(np.isfinite(time_s))
    return packets, np.interp(np.arange(count), known, time_s[known])


def _without_fill(sent: ScanBytes) -> ScanBytes:
    """Remove the fill, up to the first hole, beyond which words cannot be counted."""
    words = sent.values.view(">u2")
    countable = np.cumsum(sent.faults[1::2] & LOST) == 0
    return sent[((words != amsu.FILL) & countable).repeat(2)]


def _avhrr_scans(placed: Placed) -> Scans:
    count = len(placed.packets)
    words = np.empty((count, metop.AVHRR_WORDS), np.uint16)
    whole, has_thermometer = np.empty((count, metop.PIXELS), bool), np.empty(count, bool)
    for some, data, present in placed.batches():
        words[some], known = metop.avhrr_words(data, present)
        # Holes are far longer than a pixel.
        whole[some] = known[:, metop.EARTH][:, ::5] & known[:, metop.EARTH][:, 4::5]
        has_thermometer[some] = known[:, metop.THERMOMETER].all(axis=1)
    earth = metop.earth_view(words)
    space, target = (
        words[:, view].reshape(count, -1, metop.CHANNELS) for view in (metop.SPACE, metop.BLACKBODY)
    )
    is_3a = np.array([each.apid == metop.AVHRR_3A_APID for each in placed.packets])
    thermometer = words[:, metop.THERMOMETER]
    return Scans(
        placed.lines, earth, space, target, thermometer, placed.damaged, is_3a, whole, has_thermometer
    )
