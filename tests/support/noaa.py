"""A simulated NOAA satellite, with the frames of all its links."""

from tirosdr.missions.noaa.apt.simulator import apt_line
from tirosdr.missions.noaa.hrpt.simulator import TRANSMITTER, hrpt_frame
from tirosdr.missions.noaa.tip.simulator import tip_frame
from tirosdr.simulate.transmitter import Spacecraft


class Noaa(Spacecraft):
    hrpt_frame, tip_frame, apt_line = hrpt_frame, tip_frame, apt_line


NOAA_19 = Noaa(**vars(TRANSMITTER.spacecraft()))
