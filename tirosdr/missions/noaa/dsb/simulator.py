"""The simulated beacon."""

from functools import partial

from tirosdr.missions.noaa.tip import layout as tip
from tirosdr.missions.noaa.tip.simulator import tip_frame
from tirosdr.modulations.split_phase.modulator import SplitPhaseModulator
from tirosdr.simulate.channel import ChannelModel
from tirosdr.simulate.transmitter import Demo, Transmitter

TRANSMITTER = Transmitter(
    "noaa-19",
    lambda craft: partial(tip_frame, craft),
    partial(SplitPhaseModulator, tip.FRAMING, 7, 19e3),
    Demo(40, 48e3, ChannelModel(9, -2200, -30, 30, dc=0.1, fades=((18, 1),))),
)
