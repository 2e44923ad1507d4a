"""Meteor's HRPT frames to their satellite, their time, the MSU-MR's six channels and the MTVZA."""

import numpy as np

from dsp.arrays import Array
from frames.ccsds import cadu
from tirosdr.decoding.ccsds import rows_by_arrival
from tirosdr.decoding.voting import majority
from tirosdr.missions.meteor.hrpt import layout as meteor
from tirosdr.missions.meteor.hrpt.dating import set_meteor_time
from tirosdr.missions.meteor.hrpt.lines import FRAME_BYTES, Layout
from tirosdr.missions.meteor.msumr import layout as msumr
from tirosdr.missions.meteor.msumr.decoder import Headers, add_msumr, name_meteor
from tirosdr.missions.meteor.mtvza.decoder import mtvza_swath
from tirosdr.model import Hints, Quality, Received, Reception


def decode_meteor_hrpt(received: Received, hints: Hints) -> Reception:
    frames, rows = received.words, rows_by_arrival(received, meteor.FRAMING.period_s)
    layout = Layout.of(frames, rows)
    start_s = None
    if layout:
        rows = np.cumsum([0, *np.rint(np.diff(layout.places) / FRAME_BYTES).clip(min=1)]).astype(np.int64)
        start_s = float(layout.time_s(layout.places[:1] / msumr.LINE_BYTES)[0])
    reception = Reception("meteor-hrpt", frames, rows, received.snr_db)
    name_meteor(reception, majority(msumr.satellite_id(layout.headers), 4) if layout else None, hints)
    set_meteor_time(
        reception, start_s if layout and layout.times.keeps_time else None, received.offset_s[0], hints
    )
    if not hints.instruments:
        return reception

    noisy = (frames[:, :4] != list(cadu.MARKER.to_bytes(4))).any(axis=1)
    if layout and start_s is not None:
        noisy |= layout.doubtful
        reception.warnings += layout.times.warnings("MSU-MR")
        _add_lines(reception, layout, noisy, start_s, hints)
    else:
        reception.warnings.append(
            "No line of the MSU-MR begins in the frames, so there is no picture from it."
        )
    if swath := mtvza_swath(frames, rows, noisy):
        reception.add(swath)
    return reception


def _add_lines(reception: Reception, layout: Layout, noisy: Array, start_s: float, hints: Hints) -> None:
    lines = layout.lines
    counts, done = np.empty((msumr.CHANNELS, len(lines), msumr.PIXELS), np.uint16), 0
    for data, present in layout.batches():
        counts[:, done : done + len(data)] = msumr.earth_view(data, present)
        done += len(data)
    quality = np.zeros(counts.shape[1:], np.uint8)
    for end in (0, FRAME_BYTES - 1):
        quality[(layout.places[noisy] + end) // msumr.LINE_BYTES - lines.start] = Quality.BIT_ERRORS
    named = {str(n): image for n, image in enumerate(counts, 1)}
    headers = Headers(layout.headers, layout.header_lines - lines.start)
    add_msumr(reception, named, quality, layout.time_s(np.array(lines)) - start_s, headers, hints)
