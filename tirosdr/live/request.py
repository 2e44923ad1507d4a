"""What the user asks of a radio."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Request:
    link: str
    device: str | None = None
    """SoapySDR's arguments, or ``rtl_tcp://HOST:PORT``. None means the only radio that is plugged in."""
    frequency_hz: float | None = None
    """Of the signal. None means the satellite's own for this link."""
    satellite: str | None = None
    rate_hz: float | None = None
    """None means one that suits the radio and the link."""
    gains_db: Mapping[str, float] = field(default_factory=dict)
    """By the radio's names. Those left out get a value that suits a weak signal."""
    ppm: float = 0
    """How much too fast the radio's crystal runs."""
    bias_tee: bool = False
    offset_hz: float | None = None
    """How far above the centre of the band, and its DC spike, to put the signal. None suits the link."""
