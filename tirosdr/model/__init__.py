"""The types that missions and general code share, and the look-up of links, instruments and satellites."""

from dsp.arrays import Array
from frames.frame import Frame
from recordings.errors import InputError
from recordings.metadata import Metadata
from tirosdr.model.catalogue import BUILT_IN, Catalogue, Coefficients
from tirosdr.model.decoded import DecodeContext, DecodedLink, File, FrameArrays
from tirosdr.model.instrument import Extent, Instrument, ScanGeometry, instruments, scan_of
from tirosdr.model.link import (
    Link,
    Modulation,
    RadioLink,
    all_links,
    link_named,
    live_link,
    live_links,
    radio_link,
    radio_links,
)
from tirosdr.model.satellites import SATELLITES, Satellite, satellite_named, satellite_with
from tirosdr.model.swath import Channel, Quality, Swath
