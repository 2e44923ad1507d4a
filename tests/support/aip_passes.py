"""AIP frames as they are sent, as HRPT carries them, and as they are decoded."""

from functools import cache

import numpy as np

from tirosdr.missions.noaa.aip.decoder import add_aip
from tirosdr.missions.noaa.aip.simulator import aip_cycle
from tirosdr.missions.noaa.hrpt import layout as hrpt
from tirosdr.model import Catalogue, DecodedLink, satellite_named


@cache
def _sent(cycles, satellite, jitter_s):
    return np.concatenate([aip_cycle(cycle, satellite, jitter_s) for cycle in range(cycles)])


def sent(cycles=12, satellite="noaa-19", jitter_s=0.0):
    return _sent(cycles, satellite, jitter_s).copy()


def carried(frames):
    """The first 623 words of the HRPT frames that carry these AIP frames."""
    words = np.zeros((len(frames) // 5, hrpt.TIP.stop), np.uint16)
    words[:, hrpt.TIP] = hrpt.embed(frames).reshape(len(words), 520)
    return words


def decoded(words, satellite="noaa-19", kept=slice(None), own=None):
    rows = 3 * np.arange(len(words))[kept] + 2
    reception = DecodedLink("hrpt", words[kept], rows, np.zeros(len(rows)))
    add_aip(reception, rows % 3, satellite and satellite_named(satellite), Catalogue(own or {}))
    return reception
