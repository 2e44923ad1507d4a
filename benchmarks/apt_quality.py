"""APT: how close ``apt.png`` comes to what was sent, from a strong signal to below the FM threshold."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from PIL import Image

import tirosdr
from benchmarks import peer
from benchmarks.table import Table
from dsp.arrays import Array
from recordings.writer import write_recording
from tests.support.measures import psnr_db
from tirosdr.simulate.channel import ChannelModel
from tirosdr.simulate.simulation import Simulation

REQUIRED_DB = {30: 44, 8: 34, 5: 30, 2: 26}
RATE_HZ = 60e3
LINEWIDTH_HZ = 1


def fractional_shifts(image: Array) -> Iterator[Array]:
    """SatDump does not centre its pixels on the words, and is given the best of eight ways to."""
    spectrum = np.fft.rfft(image.astype(float))
    for words in np.arange(8) / 8:
        yield np.fft.irfft(spectrum * np.exp(2j * np.pi * words * np.fft.rfftfreq(image.shape[1])))


def main() -> None:
    table = Table("CNR", "Required", "PSNR", f"With {LINEWIDTH_HZ} Hz phase noise", "SatDump, without it")
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "pass.cs16"
        for cnr_db, required_db in REQUIRED_DB.items():
            ours = {}
            for linewidth_hz in (LINEWIDTH_HZ, 0):
                channel = ChannelModel(cnr_db, 2e3, -10, 40, linewidth_hz, lead_s=0.04)
                simulation = Simulation("apt", 150, RATE_HZ, channel, seed=cnr_db)
                write_recording(file, "cs16", simulation.recording())
                sent = np.array([*simulation.sent()])
                ours[linewidth_hz] = psnr_db(
                    tirosdr.decode(file, rate_hz=RATE_HZ).links["apt"].images["apt"], sent
                )
            theirs = ""
            if peer.available():
                # Its first and last lines are partial, and must not count against it.
                image = np.array(Image.open(peer.run("apt", file, RATE_HZ)[0]))
                theirs = f"{max(psnr_db(each, sent[2:]) for each in fractional_shifts(image[2:-2])):.1f} dB"
            cells = [f"{ours[linewidth_hz]:.1f} dB" for linewidth_hz in (0, LINEWIDTH_HZ)]
            table.row(
                f"{cnr_db} dB", f"{required_db} dB", *cells, theirs, met=min(ours.values()) >= required_db
            )
    table.finish()


if __name__ == "__main__":
    main()
