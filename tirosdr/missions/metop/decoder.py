"""MetOp's AHRPT frames to their satellite, their time, and the AVHRR, HIRS, AMSU-A and MHS."""

from datetime import timedelta
from itertools import islice

import numpy as np

from frames.ccsds import vcdu
from frames.ccsds.packets import Packet
from tirosdr.decoding.ccsds import Downlink, without_repeats
from tirosdr.decoding.dating import set_start
from tirosdr.missions.metop import layout as metop
from tirosdr.missions.metop.scans import DAY_0, Placed, fails_checksum
from tirosdr.model import DecodeContext, DecodedLink, FrameArrays, satellite_with

PACKETS_FOR_TIME = 60  # Of each virtual channel, when no more is wanted.
FIRST_SCANS = 12  # They say when the first frame was sent.
CHECKSUMS_TO_JUDGE = 8
TITLES = dict(zip(metop.INSTRUMENTS, ("AVHRR", "AMSU-A1", "AMSU-A2", "HIRS", "MHS"), strict=True))


def decode_ahrpt(received: FrameArrays, context: DecodeContext) -> DecodedLink:
    downlink = Downlink.of(received, metop.FRAMING.period_s)
    decoded = DecodedLink("ahrpt", received.words, downlink.rows, received.snr_db)
    decoded.details |= {"spacecraft_id": downlink.spacecraft, "virtual_channels": downlink.summary()}
    why = f"Spacecraft {downlink.spacecraft} is not known."
    if downlink.spacecraft is None:
        why = "No frame says which spacecraft sent it."
    decoded.name_satellite(satellite_with("ccsds_id", downlink.spacecraft, context.catalogue), context, why)
    placed = _placed(downlink, decoded, None if context.instruments else PACKETS_FOR_TIME)
    start, start_s = None, 0.0
    if placed:
        instrument = max(placed, key=lambda each: placed[each].times.keeps_time)
        best, early = placed[instrument], slice(FIRST_SCANS)
        # A scan cannot be sent before it is over.
        start_s = float((best.times.time_s[best.lines] + instrument.scan_s - best.sent_s)[early].max())
        start = DAY_0 + timedelta(seconds=start_s) if best.times.keeps_time else None
        decoded.warnings += best.times.warnings(TITLES[instrument])
    set_start(decoded, start, received.offset_s[0], context)
    if context.instruments:
        from tirosdr.missions.metop.instruments import add_instruments

        add_instruments(decoded, placed, start_s, context.catalogue)
        if not placed:
            decoded.warnings.append(
                "The frames hold no scan of the AVHRR or a sounder, so there is no picture."
            )
    return decoded


def _placed(downlink: Downlink, decoded: DecodedLink, most: int | None) -> dict[metop.PacketSource, Placed]:
    found = _packets(downlink, most)
    sized = {
        instrument: [each for each in packets if len(each.data) == instrument.packet_bytes]
        for instrument, packets in found.items()
    }
    failed = {each: np.array([*map(fails_checksum, packets)], bool) for each, packets in sized.items()}
    whole = sum(not each.holes for packets in sized.values() for each in packets)
    failures = int(sum(each.sum() for each in failed.values()))
    if failures == whole >= CHECKSUMS_TO_JUDGE:
        decoded.warnings.append("No packet passes its checksum, so the checksums are ignored.")
        failed = {each: np.zeros_like(flags) for each, flags in failed.items()}
    if most is None:
        kept = sum(map(len, sized.values()))
        received = sum(map(len, found.values()))
        damaged = received - kept + failures
        decoded.details["packets"] = {"received": received, "cut": kept - whole, "damaged": damaged}
    locked = vcdu.vcid(downlink.frames)[downlink.trusted & vcdu.is_encrypted(downlink.frames)]
    if titles := [title for each, title in TITLES.items() if each.channel in locked]:
        decoded.warnings.append(f"Encrypted frames are left out: {', '.join(titles)}.")
    placed = {}
    for instrument, packets in sized.items():
        if packets:
            arrival_s = downlink.rows[[each.frame for each in packets]] * metop.FRAMING.period_s
            placed[instrument] = Placed.of(packets, failed[instrument], arrival_s, instrument.scan_s)
    return placed


def _packets(downlink: Downlink, most: int | None) -> dict[metop.PacketSource, list[Packet]]:
    owners = {apid: each for each in metop.INSTRUMENTS for apid in each.apids}
    found: dict[metop.PacketSource, list[Packet]] = {each: [] for each in metop.INSTRUMENTS}
    for channel in {each.channel for each in metop.INSTRUMENTS}:
        apids = [apid for apid, each in owners.items() if each.channel == channel]
        for packet in without_repeats(islice(downlink.packets(channel, apids), most)):
            found[owners[packet.apid]].append(packet)
    return found
