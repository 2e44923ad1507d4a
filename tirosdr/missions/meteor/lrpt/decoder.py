"""LRPT frames to their satellite, their time, and the MSU-MR's channels."""

from datetime import timedelta
from statistics import mode

import numpy as np

from frames.ccsds import vcdu
from frames.ccsds.packets import COUNT_CYCLE, DAY_S, Packet
from tirosdr.decoding.ccsds import Downlink, commonest, without_repeats
from tirosdr.decoding.dating import set_start, set_time_of_day
from tirosdr.decoding.timeline import CHECKED, DROPPED, LONGEST_GAP_S, Timeline, across_midnight, timeline
from tirosdr.missions.meteor.lrpt import packets as lrpt_packets
from tirosdr.missions.meteor.msumr import layout as msumr
from tirosdr.missions.meteor.msumr.decoder import Headers, add_msumr, name_meteor
from tirosdr.model import Array, DecodeContext, DecodedLink, FrameArrays, Quality

PACKET_S = msumr.STRIP_S / msumr.PACKETS_PER_STRIP
N2_ID = 0
FIRST_STRIPS = 8  # They say when the first frame was sent.


def decode_lrpt(received: FrameArrays, context: DecodeContext) -> DecodedLink:
    downlink = Downlink.of(received, lrpt_packets.FRAMING.period_s)
    found = without_repeats(downlink.packets(msumr.VIRTUAL_CHANNEL, lrpt_packets.APIDS))
    packets = [*filter(lrpt_packets.is_well_formed, found)]
    counted = _counted(packets)
    decoded = DecodedLink("lrpt", received.words, _rows(downlink, packets, counted), received.snr_db)
    tally = decoded.details["packets"] = {
        "received": len(found),
        "missing": int(counted[-1]) + 1 - len(packets) if packets else 0,
        "cut": sum(bool(each.holes) for each in found),
        "damaged": sum(not each.holes for each in found) - sum(not each.holes for each in packets),
    }

    stamps_s = np.array([each.time_s for each in packets])
    undated = 2 * np.count_nonzero(stamps_s < DAY_S + 1) > len(packets)
    is_header = np.array([each.apid == msumr.HEADER_APID for each in packets], bool)
    headers = np.array([lrpt_packets.header(packets[n]) for n in np.flatnonzero(is_header)], np.uint8)
    headers = headers.reshape(-1, msumr.HEADER_BYTES)
    identifier = commonest(msumr.satellite_id(headers)) if len(headers) else N2_ID if undated else None
    name_meteor(decoded, identifier, context)
    if not packets:
        decoded.set_time(None, received.offset_s[0], context)
        decoded.warnings.append("The frames hold no whole MSU-MR packet, so there is no picture.")
        return decoded

    sent_s = decoded.rows[[each.frame for each in packets]] * lrpt_packets.FRAMING.period_s
    in_moscow = undated and identifier == N2_ID
    strips, times = _strips(packets, across_midnight(stamps_s) if in_moscow else stamps_s, counted, sent_s)
    # A strip cannot be sent before its last line is scanned.
    early = np.flatnonzero((strips != DROPPED) & (strips <= strips[strips != DROPPED][0] + FIRST_STRIPS))
    start_s = float((times.time_s[strips[early]] + msumr.STRIP_S - sent_s[early]).max())
    if times.keeps_time and in_moscow:
        set_time_of_day(decoded, start_s - msumr.MOSCOW_AHEAD_S, received.offset_s[0], context)
    else:
        start = lrpt_packets.DAY_0 + timedelta(seconds=start_s) if times.keeps_time else None
        set_start(decoded, start, received.offset_s[0], context)
    decoded.warnings += times.warnings("MSU-MR")
    images = np.flatnonzero(~is_header & (strips != DROPPED))
    if context.instruments and len(images):
        counts, quality, damaged = _images([packets[n] for n in images], strips[images], len(times.time_s))
        tally["damaged"] += damaged
        time_s = np.add.outer(times.time_s - start_s, np.arange(msumr.STRIP_LINES) * msumr.LINE_S).ravel()
        placed = strips[is_header] != DROPPED
        lines = msumr.STRIP_LINES * strips[is_header][placed]
        if counts:
            add_msumr(decoded, counts, quality, time_s, Headers(headers[placed], lines), context)
    return decoded


def _counted(packets: list[Packet]) -> Array:
    """Return each packet's place among all that were sent, by the count that the APIDs share."""
    steps = np.diff([each.count for each in packets]).astype(int) % COUNT_CYCLE
    # A step back, or more steps than any pass has, is not a gap.
    steps[(steps == 0) | (steps > COUNT_CYCLE // 2)] = 1
    steps[np.cumsum(steps - 1) * PACKET_S > LONGEST_GAP_S] = 1
    return np.cumsum([0, *steps])[: len(packets)]


def _rows(downlink: Downlink, packets: list[Packet], counted: Array) -> Array:
    """Place the frames in time. N2-4's frame counter is stuck, so its packets must show the losses."""
    rows, counters = downlink.rows, vcdu.counter(downlink.frames)[downlink.trusted]
    if rows[-1] + 1 > len(rows) or (counters & 0xFF).any() or not packets:
        return rows
    frames, missed = np.array([each.frame for each in packets]), np.diff(counted) - 1
    unseen = np.diff(np.cumsum(~downlink.trusted)[frames]) == 0
    lost = np.zeros(len(rows), int)
    after_gap = (missed > 0) & unseen & (np.diff(frames) > 0)
    lost[frames[1:][after_gap]] = np.rint(missed[after_gap] * PACKET_S / lrpt_packets.FRAMING.period_s).clip(
        min=1
    )
    return rows + np.cumsum(lost)


def _strips(packets: list[Packet], stamps_s: Array, counted: Array, sent_s: Array) -> tuple[Array, Timeline]:
    """Assign each packet to a strip. The packets of one strip come in order, and vote on its stamp."""
    channels, places = np.array([lrpt_packets.place(each) for each in packets]).T
    turns_back = np.diff(channels * msumr.PACKETS_ACROSS + places) <= 0
    firsts = np.flatnonzero([True, *(turns_back | ((np.diff(stamps_s) != 0) & (np.diff(counted) > 1)))])
    groups = np.split(np.arange(len(packets)), firsts[1:])
    voted_s = np.array([mode(stamps_s[group].tolist()) for group in groups])
    sizes = np.array([len(group) for group in groups])

    usual = np.sort(np.argsort(-np.bincount(channels, minlength=msumr.CHANNELS)[: msumr.CHANNELS])[:3])
    slots = np.where(channels == msumr.CHANNELS, 3, np.searchsorted(usual, channels).clip(max=2))
    begun_s = PACKET_S * (counted - slots * msumr.PACKETS_ACROSS - places)[firsts]
    # The count cannot show a gap of many minutes, but a receiver's clock can.
    unseen_s = np.diff(sent_s[firsts] - begun_s, prepend=sent_s[0] - begun_s[0])
    arrivals_s = begun_s + np.cumsum(unseen_s * (unseen_s > 60))
    times = timeline(voted_s, np.full(len(groups), CHECKED), arrivals_s, msumr.STRIP_S, 0.7 * msumr.STRIP_S)
    return times.lines.repeat(sizes), times


def _images(packets: list[Packet], strips: Array, strip_count: int) -> tuple[dict[str, Array], Array, int]:
    """Return the counts by channel, their quality, and how many packets were damaged."""
    pieces = lrpt_packets.pieces(packets)
    channels, places = np.array([lrpt_packets.place(each) for each in packets]).T
    shape = strip_count, msumr.STRIP_LINES, msumr.PACKETS_ACROSS, msumr.PACKET_PIXELS
    useful, counts = pieces.counts[:, 0, 0] > 0, {}
    for channel in np.unique(channels[useful]).tolist():
        own, image = useful & (channels == channel), np.zeros(shape, np.uint16)
        image[strips[own], :, places[own]] = pieces.counts[own]
        counts[str(channel + 1)] = image.reshape(-1, msumr.LRPT_PIXELS)
    quality = np.zeros(shape, np.uint8)
    quality[strips[pieces.doubtful], :, places[pieces.doubtful]] = Quality.BIT_ERRORS
    return counts, quality.reshape(-1, msumr.LRPT_PIXELS), int((pieces.unreadable | pieces.doubtful).sum())
