"""The beacon's TIP frames to their satellite, their time and what they carry."""

import numpy as np

from tirosdr.decoding.voting import majority
from tirosdr.missions.noaa.tip import layout as tip
from tirosdr.missions.noaa.tip.numbering import first_time, number_tip, time_codes
from tirosdr.missions.noaa.tip.payload import add_payload, parity_summary
from tirosdr.missions.noaa.tip.stream import TipStream, valid_bytes
from tirosdr.model import Array, DecodeContext, DecodedLink, FrameArrays, satellite_with


def decode_tip(received: FrameArrays, context: DecodeContext) -> DecodedLink:
    frames = received.words
    numbering = number_tip(frames, received.offset_s / tip.FRAMING.period_s)
    decoded = DecodedLink("dsb", frames, numbering.rows, received.snr_db, tip=frames)
    identifier = majority(tip.spacecraft_id(frames), 4)
    decoded.details |= {"spacecraft_id": identifier, "tip": parity_summary(frames)}
    why = f"Spacecraft {identifier} is not known."
    if identifier is None:
        why = "Too few frames agree on a spacecraft."
    satellite = decoded.name_satellite(satellite_with("tip_id", identifier, context.catalogue), context, why)
    codes = decoded.details["time_codes"] = time_codes(frames, numbering)
    decoded.set_time(first_time(codes), received.offset_s[0] if len(frames) else 0, context)
    if context.instruments:
        add_payload(decoded, TipStream(frames, valid_bytes(frames), numbering), satellite, context.catalogue)
    return decoded


def frames_picture(decoded: DecodedLink) -> Array:
    """Draw a row for each frame and a column for each byte, so that counters and gaps stand out."""
    image = np.zeros((decoded.rows[-1] + 1, decoded.frames.shape[1]), np.uint8)
    image[decoded.rows] = decoded.frames
    return image.repeat(8, axis=1).repeat(max(min(400 // len(image), 8), 1), axis=0)
