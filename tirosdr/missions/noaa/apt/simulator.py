"""Simulated APT lines."""

from functools import partial

import numpy as np

from dsp.arrays import Array
from tirosdr.instruments.avhrr import scene
from tirosdr.missions.noaa.apt import layout as apt
from tirosdr.missions.noaa.apt.link import MODULATION
from tirosdr.modulations.fm_subcarrier.modulator import FmSubcarrierModulator
from tirosdr.simulate.channel import ChannelModel
from tirosdr.simulate.transmitter import Demo, Spacecraft, Transmitter

APT_CHANNELS = {"1": 0, "2": 1, "3b": 2, "4": 3, "5": 4}


def apt_line(craft: Spacecraft, number: int, channels: tuple[str, str] = ("2", "4")) -> Array:
    line = np.empty((2, apt.HALF_WORDS), np.uint8)
    for half, (sync, name) in enumerate(zip((apt.SYNC_A, apt.SYNC_B), channels, strict=True)):
        channel = APT_CHANNELS[name]
        counts = [*scene.THERMOMETER_COUNTS[1:], scene.PATCH_COUNTS, scene.BLACKBODY_COUNTS[channel]]
        wedges = [*apt.GREY_STEPS, *np.array(counts) // 4, apt.GREY_STEPS[apt.CHANNEL_OF_WEDGE.index(name)]]
        minute_marker = {40: 0, 41: 0, 42: 255, 43: 255}
        line[half, apt.SYNC] = np.where(sync, apt.SYNC_HIGH, apt.SYNC_LOW)
        line[half, apt.SPACE] = minute_marker.get(number % 120, scene.SPACE_COUNTS[channel] // 4)
        line[half, apt.IMAGE] = (
            _linearise(scene.earth_counts()[(3 * number + half) % scene.LINES, :, channel]) // 4
        )
        line[half, apt.WEDGE] = wedges[number // apt.WEDGE_LINES % 16]
    return line.ravel()


def _linearise(scan: Array) -> Array:
    """Resample 2048 samples to 909 words of nearly equal size on the ground."""
    words = []
    zones = np.split(scan.astype(int), np.cumsum([samples for _, samples in apt.ZONES])[:-1])
    for (count, samples), zone in zip(apt.ZONES, zones, strict=True):
        if samples % count:  # Three samples give two words.
            threes = zone.reshape(-1, 3)
            words.append(((threes[:, :2] + threes[:, 1:]) // 2).ravel())
        else:
            groups = zone.reshape(count, -1)
            words.append((groups[:, :2] if groups.shape[1] == 3 else groups).mean(axis=1).astype(int))
    return np.concatenate(words)


TRANSMITTER = Transmitter(
    "noaa-19",
    lambda craft: partial(apt_line, craft),
    partial(FmSubcarrierModulator, MODULATION),
    Demo(300, 48e3, ChannelModel(14, 2500, -16, 30, dc=0.1)),
    deviation_hz=apt.DEVIATION_HZ,
)
