"""The AVHRR's scan, bands and default pictures.

The scan is from the NOAA KLM User's Guide appendix J, as pyorbital cites it. Nadir comes 34.25 ms after the
time code (NESS 107 table 3-1).
"""

from tirosdr.model import ScanGeometry
from tirosdr.products.imagers import Imager, ImagerChannel

GEOMETRY = ScanGeometry(pixels=2048, first_deg=55.37, line_s=1 / 6, first_s=0.00866, pixel_s=25e-6)
_THERMAL = ((990, 100), (400, 290))
CHANNELS = {
    "1": ImagerChannel("vis", ((40, 0), (500, 0.25), (1000, 1))),
    "2": ImagerChannel("nir", ((40, 0), (500, 0.25), (1000, 1))),
    "3a": ImagerChannel("swir", ((40, 0), (500, 0.125), (1000, 1))),
    "3b": ImagerChannel("mir", _THERMAL, microns=3.74),
    "3": ImagerChannel("mir", _THERMAL, microns=3.74),
    "4": ImagerChannel("ir", _THERMAL, microns=10.8),
    "5": ImagerChannel("ir12", _THERMAL, microns=12.0),
}
INSTRUMENT = Imager(
    "avhrr",
    GEOMETRY,
    ("avhrr_3[ab].png", "pictures/avhrr_colour.png", "pictures/avhrr_infrared.png"),
    coast_channels=("2", "4", "3b", "3"),
    title="AVHRR",
    channels=CHANNELS,
    by_day=("colour", "infrared", "thermal"),
    by_night=("mcir", "3b45", "infrared", "thermal"),
    at_dusk=("colour", "3b45", "infrared", "thermal"),
    one_gain_channel="3",  # Before NOAA-15.
)
