"""MHS science packets to a swath."""

import numpy as np
from numpy.polynomial.polynomial import polyval

from tirosdr.calibration.robust import median
from tirosdr.decoding.voting import steady
from tirosdr.instruments.mhs import layout as mhs
from tirosdr.instruments.microwave.calibration import SCANS_TO_JUDGE, Thermometry, steadied
from tirosdr.instruments.microwave.decoder import DEAD, NOT_SCANNING, MicrowaveViews, ScanBytes, Sounder, held
from tirosdr.model import Array, Catalogue, Coefficients, Swath

MHS = Sounder("mhs", "MHS", mhs.PIXELS, mhs.COUNT_BITS)
MODE_CHANGE_COST = 1.5  # In scans: one alone in another mode is a bit error.


def mhs_swath(
    packets: ScanBytes | None, time_s: Array, satellite: str | None, catalogue: Catalogue
) -> Swath | None:
    """Make the swath. There is a packet for every time, or None if the instrument sent nothing."""
    if packets is None:
        return MHS.out_of_order(DEAD)
    valid = packets.values[packets.faults == 0]
    if len(valid) >= mhs.SIZE and np.bincount(valid).max() > 0.99 * len(valid):
        return MHS.out_of_order(DEAD)
    status = packets[:, mhs.STATUS]
    known = status.faults == 0
    scanning = status.values >> mhs.MODE_SHIFT == mhs.SCANNING
    if known.any():
        scanning[known] = steady(scanning[known], MODE_CHANGE_COST)
    scanning = held(scanning, known)
    if not scanning.any():
        return MHS.out_of_order(NOT_SCANNING) if known.sum() >= SCANS_TO_JUDGE else None

    table = catalogue.coefficients(MHS.instrument, satellite)
    side = "b" if 2 * np.count_nonzero(status.values[known] & mhs.SIDE_B) > known.sum() else "a"
    thermometry = _thermometry(packets, side, table) if table else None
    fields = [packets.words(offsets) for offsets in (mhs.EARTH, mhs.WARM, mhs.SPACE)]
    views = []
    for index, (number, frequency_ghz) in enumerate(mhs.FREQUENCIES_GHZ.items()):
        offset = f" ± {mhs.OFFSETS_GHZ[number]}" if number in mhs.OFFSETS_GHZ else ""
        description = f"{round(frequency_ghz, 2):g}{offset} GHz"
        earth, warm, space = (each[..., index] for each in fields)
        views.append(
            MicrowaveViews(number, description, frequency_ghz, earth, warm, space, scanning, thermometry)
        )
    if swath := MHS.swath(views, {}, time_s, satellite, table):
        swath.details["side"] = side
    return swath


def _thermometry(packets: ScanBytes, side: str, table: Coefficients) -> Thermometry:
    electronics = table.table(f"side_{side}")
    load, references = (packets.words(each).valid for each in (mhs.THERMOMETERS, mhs.REFERENCE_RESISTORS))
    reference_ohms = electronics.numbers("reference_ohms", mhs.REFERENCE_RESISTORS.shape)
    polynomials = electronics.numbers("warm_load_polynomials", (len(mhs.THERMOMETERS), None))
    thermistor = steadied(packets[:, [mhs.INSTRUMENT_THERMISTOR]].valid)[:, 0]
    load_k = polyval(_ohms(steadied(load), steadied(references), reference_ohms), polynomials.T, tensor=False)
    instrument_k = polyval(thermistor, table.numbers("instrument_polynomial"))
    return Thermometry.of(load_k, instrument_k, np.isfinite(median(load) + median(references)), table)


def _ohms(counts: Array, reference_counts: Array, reference_ohms: Array) -> Array:
    """Convert counts to ohms by each scan's least-squares line through the reference resistors."""
    middle = reference_counts.mean(axis=1, keepdims=True)
    spread = ((reference_counts - middle) ** 2).sum(axis=1)
    ohms_per_count = (reference_counts - middle) @ reference_ohms / np.where(spread, spread, np.nan)
    return reference_ohms.mean() + ohms_per_count[:, np.newaxis] * (counts - middle)
