"""What finding a weak signal loses against being told where it is."""

import numpy as np

from benchmarks.table import Table
from dsp.arrays import Array
from tirosdr.model import radio_links
from tirosdr.pipeline.multi_link import MultiLinkReceiver
from tirosdr.simulate.channel import ChannelModel
from tirosdr.simulate.simulation import Simulation

CASES = [
    ("hrpt", 6e6, 1.2e6, 30, (-2, 0, 4)),
    ("dsb", 1e6, 340e3, 30, (-2, 0, 2)),
    ("dsb", 10e6, -3e6, 8, (0, 2)),
    ("apt", 1e6, -330e3, 40, (-3, 0, 2)),
    ("lrpt", 1e6, 310e3, 20, (1.2, 2)),
    ("lrpt", 10e6, -3e6, 6, (2,)),
    ("ahrpt", 10e6, 2e6, 3, (2.4, 4)),
]
"""Link, rate, offset, seconds and SNRs. The signal begins abruptly, a third of the way in."""
MIN_SHARE = 0.95


def frames_in_sync(chunks: list[Array], rate_hz: float, link: str | None, settings: dict[str, float]) -> int:
    links = (
        [radio_links()[link]]
        if link
        else [each for each in radio_links().values() if each.fits(rate_hz, False)]
    )
    batches = MultiLinkReceiver(rate_hz, False, links, settings).run(chunks)
    return int(np.sum([frame.in_sync for step in batches for _, frames in step for frame in frames]))


def main() -> None:
    table = Table("Signal", "SNR", "Frames in sync, told", "Found")
    for link, rate_hz, offset_hz, seconds, snrs_db in CASES:
        for snr_db in snrs_db:
            channel = ChannelModel(snr_db, offset_hz, -30, 25, dc=1, fades=((0, seconds / 3),))
            chunks = [*Simulation(link, seconds, rate_hz, channel).chunks()]
            told = frames_in_sync(chunks, rate_hz, link, {"tuner.offset_hz": offset_hz})
            found = frames_in_sync(chunks, rate_hz, None, {})
            name = f"{link.upper()} at {offset_hz / 1e3:+.0f} kHz in {rate_hz / 1e6:g} Msps"
            table.row(name, f"{snr_db} dB", str(told), str(found), met=found >= MIN_SHARE * told)
    table.finish()


if __name__ == "__main__":
    main()
