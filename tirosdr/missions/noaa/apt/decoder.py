"""APT lines to counts from 0 to 255, with the channels that they show."""

import numpy as np

from tirosdr.missions.noaa.apt import telemetry as apt_telemetry
from tirosdr.missions.noaa.apt.swath import add_apt_swath
from tirosdr.model import DecodeContext, DecodedLink, FrameArrays


def decode_apt(received: FrameArrays, context: DecodeContext) -> DecodedLink:
    lines = received.words
    ramps = apt_telemetry.find_ramps(lines)
    if lines.dtype == np.uint8:  # From an image, where they are counts already.
        black, per_count = 0.0, 1.0
    elif ramps:
        black, per_count = apt_telemetry.scale_from_ramps(ramps)
    else:
        black, per_count = apt_telemetry.scale_from_syncs(lines[received.in_sync])
    counts = (lines - np.float32(black)) / np.float32(per_count)

    decoded = DecodedLink("apt", counts, np.arange(len(lines)), received.snr_db)
    decoded.images["apt"] = np.rint(np.nan_to_num(counts).clip(0, 255)).astype(np.uint8)
    decoded.origins["contrast"] = "wedges" if ramps else "sync pulses"
    satellite = decoded.name_satellite(
        None, context, "APT does not say which satellite sent it, and calibration needs that."
    )
    decoded.set_time(None, received.offset_s[0], context)
    for half, name in enumerate(("channel_a", "channel_b")):
        renamed = {"3a": "3"} if satellite and not satellite.properties["klm"] else {}
        shown = apt_telemetry.channels(lines, ramps, half)
        decoded.details[name] = [{"row": row, "channel": renamed.get(each, each)} for row, each in shown]
    if not ramps:
        decoded.warnings.append(
            "No grey wedges were read, so the picture is uncalibrated, with contrast from the sync pulses."
        )
    elif not (decoded.details["channel_a"] or decoded.details["channel_b"]):
        decoded.warnings.append("No whole telemetry frame was read, so the picture is uncalibrated.")
    elif context.instruments:
        add_apt_swath(decoded, received.in_sync, ramps, max(black / per_count, 0), context.catalogue)
    return decoded
