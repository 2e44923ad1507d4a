"""Receiving from a radio: what the command line and the window share.

>>> warm_up(request.link)
>>> with LiveStream(request) as stream:
...     settings = {"tuner.offset_hz": stream.offset_hz}
...     Decoding(stream.recording, folder, request.link, settings).run()
"""

from sdr.devices import list_radios
from sdr.radio import RadioInfo, Range
from tirosdr.pipeline.live.request import Request
from tirosdr.pipeline.live.stream import LiveStream
from tirosdr.pipeline.live.warm_up import warm_up

__all__ = ["LiveStream", "RadioInfo", "Range", "Request", "list_radios", "warm_up"]
