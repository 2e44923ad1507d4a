"""The link ``landsat-mss``."""

from functools import partial
from typing import Any

from dsp.stage import Stage
from frames.scan_file import ScanReader
from tirosdr.missions.landsat.mss import layout as mss
from tirosdr.missions.landsat.wideband import chain as wideband
from tirosdr.model import DecodeContext, DecodedLink, FrameArrays, RadioLink


def _scan_sync(tolerance: float) -> Stage:
    from tirosdr.missions.landsat.mss.sync import MssSync

    return MssSync(tolerance)


class LandsatMss(RadioLink):
    """A frame is one scan of the Multispectral Scanner, which is sent at X band or at S band."""

    modulation = wideband.Wideband(wideband.mss_bits, _scan_sync, (mss.BIT_RATE_HZ, wideband.DEVIATION_HZ))
    band, default_rate_hz, min_rate_hz = "landsat", 25e6, wideband.MIN_S_BAND_RATE_HZ
    companion = "landsat-tm"
    period_s = mss.PERIOD_S
    counted = "scans"

    frames_file = "landsat-mss.mssscan"
    header = mss.HEADER
    bulky = True
    files = ("mss_[1-4].png", "mss.nc", "tables/mss_*.csv", "pictures/mss_colour.png")
    readers = {"mssscan": partial(ScanReader, "landsat-mss", mss.WORDS)}

    def decode(self, received: FrameArrays, context: DecodeContext) -> DecodedLink:
        from tirosdr.missions.landsat.mss.decoder import decode_landsat_mss

        return decode_landsat_mss(received, context)

    def summary(self, entry: dict[str, Any]) -> list[str]:
        phrases = super().summary(entry)
        if "coding" in entry:
            phrases.append(entry["coding"])
        if "slips" in entry:
            phrases += [f"{entry['slips']} slips", f"bit error rate {entry['bit_error_rate']:g}"]
        return phrases


LINK = LandsatMss
