"""Making a link's kernels ready before a radio starts, since a radio cannot wait for them."""

from functools import cache

from tirosdr.links.known import link_named
from tirosdr.receiver import Receiver

OFFSET_HZ = 1e3
REHEARSALS = {"hrpt": (0.6, 10), "dsb": (1, 10), "apt": (3, 10)}
"""Seconds and SNR: long enough to lock, and weak enough to need every kernel."""


@cache
def warm_up(link: str) -> None:
    """Receive a short simulated pass. The first time ever this compiles the kernels, and later loads them."""
    from tirosdr.simulate.channel import Channel
    from tirosdr.simulate.simulation import Simulation

    declared = link_named(link)
    seconds, snr_db = REHEARSALS[declared.name]
    rate_hz = declared.usual_rate_hz
    # These make the tuner shift and filter, as it will for a radio.
    receiver = Receiver(link, rate_hz, settings={"tuner.offset_hz": OFFSET_HZ, "tuner.bandwidth_hz": rate_hz})
    for chunk in Simulation(declared.name, seconds, rate_hz, Channel(snr_db, 2 * OFFSET_HZ)).chunks():
        receiver.process(chunk)
    receiver.flush()
