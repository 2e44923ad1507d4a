"""What the AIP frames in HRPT carry: AMSU-A, and MHS or AMSU-B."""

import numpy as np

from tirosdr.instruments.amsua import layout as amsu
from tirosdr.instruments.amsua.decoder import amsu_swath
from tirosdr.instruments.mhs import layout as mhs
from tirosdr.instruments.mhs.decoder import mhs_swath
from tirosdr.instruments.microwave.decoder import ScanBytes
from tirosdr.missions.noaa.aip import layout as aip
from tirosdr.missions.noaa.aip.amsu_packets import amsu_packets
from tirosdr.missions.noaa.aip.cycles import AipFrames, cycle_starts_s, delay_s
from tirosdr.model import Array, Catalogue, DecodedLink, Satellite, Swath

FRAMES_PER_MHS_SCAN = aip.FRAMES_PER_CYCLE / len(aip.MHS_PACKET_STARTS)
MAX_FAULTS_IN_CLEAR_FRAME = 15
SIGHTINGS_TO_JUDGE = 2
"""An instrument is dead only if it sent nothing when every frame of the cycle came clearly so often."""


def add_aip(decoded: DecodedLink, minors: Array, satellite: Satellite | None, catalogue: Catalogue) -> None:
    """``minors`` is each HRPT frame's place in its major frame: 0, 1 or 2."""
    if satellite and not satellite.properties["klm"]:
        return
    frames = AipFrames.of(decoded, minors)
    received = int(frames.present.sum())
    # A counter that counts to 80 is what shows these frames to be AIP, and not TIP, blank or noise.
    if received < FRAMES_PER_MHS_SCAN or (numbers := frames.numbers(aip.COUNTER)) is None:
        return
    name = satellite.name if satellite else None
    a1, a2 = frames.cycles(numbers, aip.AMSU_A1), frames.cycles(numbers, aip.AMSU_A2)
    starts_s = cycle_starts_s(numbers, frames.time_s, len(a1.values))
    held_s = delay_s(decoded, minors, starts_s)
    parity_ok = int((frames.data.faults == 0).all(axis=-1).sum())
    decoded.details["aip"] = {"frames": received, "parity_ok": parity_ok, "delay_s": held_s}

    swaths: list[Swath | None] = []
    units = {amsu.A1: amsu_packets(a1, amsu.A1), amsu.A2: amsu_packets(a2, amsu.A2)}
    clear = np.count_nonzero(frames.data.faults, axis=-1) <= MAX_FAULTS_IN_CLEAR_FRAME
    detections = np.bincount(numbers[clear] % aip.FRAMES_PER_CYCLE, minlength=aip.FRAMES_PER_CYCLE)
    can_judge = detections.min() >= SIGHTINGS_TO_JUDGE
    if units := {unit: packets for unit, packets in units.items() if packets or can_judge}:
        swaths.append(amsu_swath(units, starts_s - held_s + amsu.FIRST_VIEW_S, name, catalogue))

    mhs_numbers = None if name in aip.AMSU_B_SATELLITES else frames.numbers(aip.MHS_COUNTER)
    if mhs_numbers is not None:
        packets, time_s = _mhs_packets(frames, numbers, mhs_numbers)
        swaths.append(mhs_swath(packets, time_s - held_s, name, catalogue))
    elif name is None or name in aip.AMSU_B_SATELLITES:
        decoded.tables["amsub"] = _amsu_b_table(frames, numbers, held_s)
        decoded.details["aip"]["amsub"] = "raw bytes only, since the layout is not known"
    elif can_judge:
        swaths.append(mhs_swath(None, starts_s, name, catalogue))

    for swath in filter(None, swaths):
        decoded.add(swath)


def _mhs_packets(frames: AipFrames, numbers: Array, mhs_numbers: Array) -> tuple[ScanBytes, Array]:
    """Return the packets, and when their scans began."""
    cycles = frames.cycles(mhs_numbers, aip.HUMIDITY_SOUNDER)
    packets = cycles[:, np.add.outer(aip.MHS_PACKET_STARTS, np.arange(mhs.SIZE))].reshape(-1, mhs.SIZE)
    # Scans keep step with the AIP's cycle, which the interface's own follows by a few frames.
    half = aip.FRAMES_PER_CYCLE // 2
    behind_s = aip.PERIOD_S * ((numbers - mhs_numbers + half) % aip.FRAMES_PER_CYCLE - half)
    starts_s = cycle_starts_s(mhs_numbers, frames.time_s - behind_s, len(cycles.values))
    # Each scan is sent while the next is made.
    return packets, np.add.outer(starts_s, mhs.SCAN_S * np.arange(-1, 2)).ravel()


def _amsu_b_table(frames: AipFrames, numbers: Array, held_s: float) -> dict[str, Array]:
    data = frames.data[frames.present][:, aip.HUMIDITY_SOUNDER]
    return {
        "time_s": (frames.time_s[frames.present] - held_s).round(3),
        "frame": numbers[frames.present] % aip.FRAMES_PER_CYCLE,
        "damaged_bytes": np.count_nonzero(data.faults, axis=1),
        **{f"byte_{n}": column for n, column in enumerate(data.values.T, aip.HUMIDITY_SOUNDER.start)},
    }
