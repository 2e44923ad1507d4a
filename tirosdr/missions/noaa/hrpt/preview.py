"""The live pictures of HRPT."""

from dsp.arrays import Array
from tirosdr.instruments.avhrr.preview import avhrr_previews
from tirosdr.missions.noaa.hrpt import layout as hrpt
from tirosdr.products.preview.views import LiveView

DARK_SPACE_COUNTS = 500


def _shows_3a(words: Array) -> Array:
    """Early satellites always send the flag for 3A, so the view of space must be dark as well."""
    return (hrpt.channel_3a_flag(words) > 0) & (words[:, hrpt.SPACE][:, 2] < DARK_SPACE_COUNTS)


LIVE_VIEW = LiveView(avhrr_previews(hrpt.earth_view, _shows_3a))
