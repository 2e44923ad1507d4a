"""The beacon's TIP frames to their satellite, their time and what they carry."""

from frames import tip
from tirosdr.decoders.agreement import majority
from tirosdr.decoders.reception import Hints, Received, Reception
from tirosdr.decoders.tip_numbers import number_tip
from tirosdr.decoders.tip_payload import add_payload, parity_summary
from tirosdr.decoders.tip_stream import TipStream, sound_bytes
from tirosdr.decoders.tip_time import first_time, time_codes
from tirosdr.satellites import satellite_with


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
