"""Landsat's Multispectral Scanner."""

from functools import partial
from typing import Any

from frames.scan_file import ScanReader
from tirosdr.missions.landsat.mss import layout as mss
from tirosdr.model.link import Link, Stage


def deframer(tolerance: float) -> Stage:
    from tirosdr.missions.landsat.mss.sync import ScanSync

    return ScanSync(tolerance)


def _remarks(entry: dict[str, Any]) -> list[str]:
    remarks = [entry["coding"]] if "coding" in entry else []
    if "slips" in entry:
        remarks += [f"{entry['slips']} slips", f"bit error rate {entry['bit_error_rate']:g}"]
    return remarks


LANDSAT_MSS = Link(
    name="landsat-mss",
    decoder="landsat.mss",
    period_s=mss.PERIOD_S,
    band="landsat",
    frames_file="landsat-mss.mssscan",
    header=mss.HEADER,
    bulky=True,
    files=("mss_[1-4].png", "mss.nc", "tables/mss_*.csv", "pictures/mss_colour.png"),
    counted="scans",
    remarks=_remarks,
    deframer=deframer,
    readers={"mssscan": partial(ScanReader, "landsat-mss", mss.WORDS)},
    live=False,
)
