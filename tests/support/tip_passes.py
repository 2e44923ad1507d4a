"""Simulated TIP frames, damaging them, and comparing what comes out with the scene that went in."""

from functools import cache

import numpy as np

from tests.support.noaa import NOAA_19, Noaa
from tirosdr.instruments.hirs import layout as hirs
from tirosdr.instruments.msu import layout as msu
from tirosdr.instruments.ssu import layout as ssu
from tirosdr.instruments.tovs import simulator as tovs_scene
from tirosdr.missions.noaa.dsb.decoder import decode_tip
from tirosdr.missions.noaa.hrpt import layout as hrpt
from tirosdr.missions.noaa.tip import layout as tip
from tirosdr.missions.noaa.tip.payload import add_tip_from_hrpt
from tirosdr.model import Catalogue, DecodeContext, DecodedLink, FrameArrays, Quality, satellite_named

SCENES = {
    "hirs": (hirs, tovs_scene.hirs_k),
    "msu": (msu, tovs_scene.msu_k),
    "ssu": (ssu, tovs_scene.ssu_k),
}


def craft(name):
    return Noaa(satellite_named(name), NOAA_19.start)


@cache
def _frame(name, number):
    return craft(name).tip_frame(number)


def sent(name, numbers):
    return np.array([_frame(name, int(number)) for number in numbers], np.uint8).reshape(-1, 104)


def from_beacon(frames, name=None, own=None, **context):
    """As from a file, which says nothing of when each frame came."""
    count = len(frames)
    received = FrameArrays(frames, np.arange(count) / 10, np.ones(count, bool), np.zeros(count))
    satellite = name and satellite_named(name)
    return decode_tip(
        received, DecodeContext(satellite, year=2024, catalogue=Catalogue(own or {}), **context)
    )


def in_hrpt(frames, copies=3):
    """The words of HRPT frames up to the end of TIP. What is not a copy is zeros."""
    words = np.zeros((len(frames) // 5, 3, hrpt.TIP.stop), np.uint16)
    words[..., hrpt.TIP] = hrpt.embed(np.zeros(520, np.uint8))
    words[:, :copies, hrpt.TIP] = hrpt.embed(frames.reshape(-1, 1, 520))
    return words.reshape(-1, hrpt.TIP.stop)


def from_hrpt(words, name=None, rows=None):
    rows = np.arange(len(words)) if rows is None else rows
    decoded = DecodedLink("hrpt", words[rows], rows - rows[0], np.zeros(len(rows)))
    add_tip_from_hrpt(decoded, rows % 3, name and satellite_named(name), Catalogue())
    return decoded


def damaged(words, rate, bits=8, seed=0):
    flips = np.random.default_rng(seed).random((*words.shape, bits), np.float32) < rate
    return words ^ (flips @ (1 << np.arange(bits))).astype(words.dtype)


def with_parity(frames):
    frames[:, -1] = frames[:, -1] & 0xC0 | np.packbits(tip.parity_bits(frames), axis=1)[:, 0] >> 2
    return frames


def errors_k(swath, start_s=0.0):
    """As (line, pixel, channel). ``start_s`` is the time of the link's first frame in the simulation."""
    layout, scene_k = SCENES[swath.instrument]
    true_k = scene_k(start_s + swath.time_s[:, np.newaxis] + layout.DWELL_CENTRES_S, layout.ANGLES_DEG)
    return np.dstack([swath.channels[str(n + 1)].values() for n in range(true_k.shape[2])]) - true_k


def worst_k(swath, start_s=0.0):
    """Of the Earth views, which must all have a temperature."""
    is_earth = swath.quality & (Quality.MISSING | Quality.NOT_EARTH) == 0
    return np.abs(errors_k(swath, start_s)[is_earth]).max()
