"""The Thematic Mapper of Landsat 4 and 5."""

from functools import partial
from typing import Any

from frames.scan_file import ScanReader
from tirosdr.missions.landsat.tm import layout as tm
from tirosdr.model.link import Link, Stage

NAME = "landsat-tm"


def deframer(tolerance: float) -> Stage:
    from tirosdr.missions.landsat.tm.sync import ScanSync

    return ScanSync(tolerance)


def _remarks(entry: dict[str, Any]) -> list[str]:
    remarks = [" and ".join(entry["bit_coding"])] * bool(entry["bit_coding"])
    if "minor_frames" in entry:
        remarks.append("{minor_frames_lost:,} minor frames lost within them".format(**entry))
        remarks.append(f"bit error rate {entry['bit_error_rate']:.2g}")
    return remarks


LANDSAT_TM = Link(
    name=NAME,
    decoder="landsat.tm",
    period_s=tm.SCAN_S,
    frames_file=f"{NAME}.tmscan",
    header=slice(tm.TIME_CODE.stop * tm.ROW_BYTES),
    bulky=True,
    files=("tm_[1-7].png", "tm.nc", "tables/tm_*.csv", "tables/pcd_*.csv", "pictures/tm_*colour.png"),
    counted="scans",
    remarks=_remarks,
    deframer=deframer,
    readers={"tmscan": partial(ScanReader, NAME, tm.ROWS * tm.ROW_BYTES)},
    live=False,
)
