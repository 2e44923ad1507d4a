"""The link ``landsat-tm``."""

from functools import partial
from typing import Any

from dsp.stage import Stage
from frames.scan_file import ScanReader
from tirosdr.missions.landsat.tm import layout as tm
from tirosdr.missions.landsat.wideband import chain as wideband
from tirosdr.model import DecodeContext, DecodedLink, FrameArrays, RadioLink


def _scan_sync(tolerance: float) -> Stage:
    from tirosdr.missions.landsat.tm.sync import TmSync

    return TmSync(tolerance)


class LandsatTm(RadioLink):
    """A frame is one scan of the Thematic Mapper, which is sent at X band."""

    modulation = wideband.Wideband(wideband.tm_bits, _scan_sync)
    band, default_rate_hz, min_rate_hz = "landsat", 150e6, wideband.MIN_X_BAND_RATE_HZ
    companion = "landsat-mss"
    period_s = tm.SCAN_S
    counted = "scans"
    frames_file = "landsat-tm.tmscan"
    header = slice(tm.TIME_CODE.stop * tm.ROW_BYTES)
    bulky = True
    files = ("tm_[1-7].png", "tm.nc", "tables/tm_*.csv", "tables/pcd_*.csv", "pictures/tm_*colour.png")
    readers = {"tmscan": partial(ScanReader, "landsat-tm", tm.ROWS * tm.ROW_BYTES)}

    def decode(self, received: FrameArrays, context: DecodeContext) -> DecodedLink:
        from tirosdr.missions.landsat.tm.decoder import decode_landsat_tm

        return decode_landsat_tm(received, context)

    def summary(self, entry: dict[str, Any]) -> list[str]:
        phrases = super().summary(entry)
        if entry["bit_coding"]:
            phrases.append(" and ".join(entry["bit_coding"]))
        if "minor_frames" in entry:
            phrases.append(f"{entry['minor_frames_lost']:,} minor frames lost within them")
            phrases.append(f"bit error rate {entry['bit_error_rate']:.2g}")
        return phrases


LINK = LandsatTm
