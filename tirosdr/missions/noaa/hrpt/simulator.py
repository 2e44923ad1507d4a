"""Simulated HRPT frames."""

from functools import partial

import numpy as np

from dsp.arrays import Array
from frames.bits import to_bits, to_words
from tirosdr.instruments.avhrr import scene
from tirosdr.missions.noaa.aip.simulator import aip_frame
from tirosdr.missions.noaa.hrpt import layout as hrpt
from tirosdr.missions.noaa.tip.simulator import clock, tip_frame
from tirosdr.modulations.split_phase.modulator import SplitPhaseModulator
from tirosdr.simulate.channel import ChannelModel
from tirosdr.simulate.transmitter import Demo, Spacecraft, Transmitter


def hrpt_frame(craft: Spacecraft, number: int) -> Array:
    major, minor = divmod(number, 3)
    day, ms = clock(craft, number / 6)
    frame = np.zeros(hrpt.FRAMING.words, np.uint16)
    frame[hrpt.SYNC] = to_words(to_bits(np.array([hrpt.FRAMING.sync]), 60), 10)
    address = craft.satellite.properties.get("hrpt_address", 0)
    frame[hrpt.IDENTIFICATION] = (
        0x202 | minor + 1 << 7 | address << 3 | (not craft.satellite.properties["klm"])
    )
    frame[hrpt.TIME_CODE] = hrpt.time_code(np.array(day), np.array(ms))
    frame[hrpt.RAMP] = number % 1024
    frame[hrpt.THERMOMETER] = scene.THERMOMETER_COUNTS[number % 5]
    frame[hrpt.PATCH] = scene.PATCH_COUNTS
    frame[hrpt.BLACKBODY] = np.tile(scene.BLACKBODY_COUNTS[2:], 10)
    frame[hrpt.SPACE] = np.tile(scene.SPACE_COUNTS, 10)
    frame[hrpt.TIP] = hrpt.embed(np.zeros(520, np.uint8))
    if minor == 0 or not craft.satellite.properties["klm"]:
        frame[hrpt.TIP] = hrpt.embed(np.concatenate([tip_frame(craft, 5 * major + n) for n in range(5)]))
    elif minor == 2:
        sounders = [aip_frame(5 * major + n, craft.satellite) for n in range(5)]
        frame[hrpt.TIP] = hrpt.embed(np.concatenate(sounders))
    frame[hrpt.SPARE] = hrpt.SPARE_WORDS
    frame[hrpt.EARTH] = scene.earth_counts()[number % scene.LINES].ravel()
    frame[hrpt.AUXILIARY_SYNC] = hrpt.AUXILIARY_SYNC_WORDS
    return frame


TRANSMITTER = Transmitter(
    "noaa-19",
    lambda craft: partial(hrpt_frame, craft),
    partial(SplitPhaseModulator, hrpt.FRAMING, 5, 2.4e6),
    Demo(100, 2.048e6, ChannelModel(12, 21e3, -300, 30, linewidth_hz=3, dc=0.1)),
)
