"""AMSU-A scan packets to a swath."""

from collections.abc import Iterator, Mapping

import numpy as np
from numpy.polynomial.polynomial import polyval

from tirosdr.calibration.robust import median
from tirosdr.instruments.amsua import layout as amsu
from tirosdr.instruments.microwave.calibration import Thermometry, steadied
from tirosdr.instruments.microwave.decoder import DEAD, NOT_SCANNING, MicrowaveViews, ScanBytes, Sounder, held
from tirosdr.model import Array, Catalogue, Coefficients, Swath

AMSU_A = Sounder("amsua", "AMSU-A", amsu.PIXELS, amsu.COUNT_BITS)
MIN_STEP_COUNTS = 16
"""A reflector that moves less than this from one footprint to the next is standing still."""
MIN_STEPS = 8


def amsu_swath(
    units: Mapping[amsu.Unit, ScanBytes | None], time_s: Array, satellite: str | None, catalogue: Catalogue
) -> Swath | None:
    """Make the swath. Each unit has a packet for every time, or None if it sent nothing."""
    table = catalogue.coefficients(AMSU_A.instrument, satellite)
    views: list[MicrowaveViews] = []
    stopped = {}
    for unit, packets in units.items():
        if packets is None:
            stopped[f"AMSU-{unit.name}"] = DEAD
        elif (scanning := _scanning(packets, unit)).any():
            views += _views(packets, unit, scanning, table)
        else:
            stopped[f"AMSU-{unit.name}"] = NOT_SCANNING
    return AMSU_A.swath(sorted(views, key=lambda each: each.number), stopped, time_s, satellite, table)


def _scanning(packets: ScanBytes, unit: amsu.Unit) -> Array:
    positions = packets.words(unit.positions, amsu.COUNT_BITS).valid
    steps = np.abs(np.diff(positions, axis=1)).reshape(len(positions), -1)
    return held(median(steps) >= MIN_STEP_COUNTS, np.isfinite(steps).sum(axis=1) >= MIN_STEPS)


def _views(
    packets: ScanBytes, unit: amsu.Unit, scanning: Array, table: Coefficients | None
) -> Iterator[MicrowaveViews]:
    fields = [packets.words(offsets, amsu.COUNT_BITS) for offsets in (unit.earth, unit.warm, unit.space)]
    sent_as = _swaps(table)
    for antenna in unit.antennas:
        thermometry = _thermometry(packets, antenna, table.table(antenna.name)) if table else None
        for number in antenna.channels:
            earth, warm, space = (
                each[..., unit.channels.index(sent_as.get(number, number))] for each in fields
            )
            frequency_ghz = amsu.FREQUENCIES_GHZ[number]
            description = f"{round(frequency_ghz, 2):g} GHz"
            yield MicrowaveViews(
                number, description, frequency_ghz, earth, warm, space, scanning, thermometry
            )


def _swaps(table: Coefficients | None) -> dict[int, int]:
    """Return the channels whose counts are sent in each other's place."""
    if not table or "swapped_channels" not in table:
        return {}
    pair = table.numbers("swapped_channels", (2,)).tolist()
    if not any(set(pair) <= set(each.channels) for each in (amsu.A1, amsu.A2)):
        raise table.wrong("swapped_channels", "two channels of the same unit")
    one, other = map(int, pair)
    return {one: other, other: one}


def _thermometry(packets: ScanBytes, antenna: amsu.Antenna, table: Coefficients) -> Thermometry:
    load, shelf = (packets.words(each, amsu.COUNT_BITS).valid for each in (antenna.warm_load, antenna.shelf))
    polynomials = table.numbers("warm_load_polynomials", (len(antenna.warm_load), None))
    load_k = polyval(steadied(load), polynomials.T, tensor=False)
    shelf_k = polyval(steadied(shelf)[:, 0], table.numbers("instrument_polynomial"))
    return Thermometry.of(load_k, shelf_k, np.isfinite(median(load)), table)
