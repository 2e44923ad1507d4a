"""Simulated Meteor HRPT. Its premodulation filter is not published, so it has that of NOAA's HRPT."""

from functools import partial

from tirosdr.missions.meteor.hrpt.layout import FRAMING
from tirosdr.missions.meteor.simulator import Meteor
from tirosdr.modulations.split_phase.modulator import SplitPhaseModulator
from tirosdr.simulate.channel import ChannelModel
from tirosdr.simulate.transmitter import Demo, Transmitter

TRANSMITTER = Transmitter(
    "meteor-n2-4",
    lambda craft: Meteor(craft.satellite, craft.start, craft.seed).hrpt_frame,
    partial(SplitPhaseModulator, FRAMING, 5, 2.4e6),
    Demo(20, 2.048e6, ChannelModel(12, 21e3, -300, 30, linewidth_hz=3, dc=0.1)),
)
