"""The types that every mission declares or fills in, and the look-up of links, instruments and satellites."""

from tirosdr.model.catalogue import BUILT_IN, Catalogue, Coefficients
from tirosdr.model.decoded import DecodeContext, DecodedLink, FrameArrays
from tirosdr.model.instrument import Instrument, ScanGeometry, instruments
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
