"""The beacon's TIP frames to their satellite, their time and what they carry."""

import numpy as np

from dsp.arrays import Array
from tirosdr.decoding.voting import majority
from tirosdr.missions.noaa.tip import layout as tip
from tirosdr.missions.noaa.tip.numbering import first_time, number_tip, time_codes
from tirosdr.missions.noaa.tip.payload import add_payload, parity_summary
from tirosdr.missions.noaa.tip.stream import TipStream, sound_bytes
from tirosdr.model import Hints, Received, Reception, satellite_with


def decode_tip(received: Received, hints: Hints) -> Reception:
    frames = received.words
    numbering = number_tip(frames, received.offset_s / tip.FRAMING.period_s)
    reception = Reception("dsb", frames, numbering.rows, received.snr_db, tip=frames)
    identifier = majority(tip.spacecraft_id(frames), 4)
    reception.details |= {"spacecraft_id": identifier, "tip": parity_summary(frames)}
    satellite = reception.name_satellite(
        satellite_with("tip_id", identifier, hints.catalogue),
        hints,
        "Too few frames agree on a spacecraft."
        if identifier is None
        else f"Spacecraft {identifier} is not known.",
    )
    codes = reception.details["time_codes"] = time_codes(frames, numbering)
    reception.set_time(first_time(codes), received.offset_s[0] if len(frames) else 0, hints)
    if hints.instruments:
        add_payload(reception, TipStream(frames, sound_bytes(frames), numbering), satellite, hints.catalogue)
    return reception


def frames_picture(reception: Reception) -> Array:
    """One row per frame and one column per byte, so that counters, instruments and gaps stand out."""
    image = np.zeros((reception.rows[-1] + 1, reception.frames.shape[1]), np.uint8)
    image[reception.rows] = reception.frames
    return image.repeat(8, axis=1).repeat(max(min(400 // len(image), 8), 1), axis=0)
