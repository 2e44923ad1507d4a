"""HRPT and DSB: bit errors against theory, and frames found. Give a file name to get the plot too."""

import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import tirosdr
from benchmarks import peer
from benchmarks.table import Table
from recordings.writer import write_recording
from tests.support.measures import Score, ideal_ber, score
from tirosdr.missions.noaa.hrpt import layout as hrpt
from tirosdr.missions.noaa.tip import layout as tip
from tirosdr.simulate.channel import ChannelModel
from tirosdr.simulate.simulation import Simulation


@dataclass(frozen=True)
class Series:
    link: str
    rate_hz: float
    linewidth_hz: float
    ebn0s_db: tuple[int, ...]

    @property
    def name(self) -> str:
        rate = f"{self.rate_hz / 1e6:g} Msps" if self.link == "hrpt" else f"{self.rate_hz / 1e3:g} ksps"
        noise = f", {self.linewidth_hz:g} Hz phase noise" if self.linewidth_hz else ""
        return f"{self.link.upper()}, {rate}{noise}"

    def simulation(self, ebn0_db: float) -> Simulation:
        seconds, offset_hz, drift = (20, -31e3, -300) if self.link == "hrpt" else (600, 3e3, -10)
        channel = ChannelModel(ebn0_db, offset_hz, drift, 25, self.linewidth_hz, dc=0.1, lead_s=0.04)
        return Simulation(self.link, seconds, self.rate_hz, channel, seed=round(ebn0_db))


SERIES = [
    Series("hrpt", 2.4e6, 0, (0, 4, 6, 8)),
    Series("hrpt", 3e6, 0, (0, 2, 4, 6, 8)),
    Series("hrpt", 6e6, 0, (0, 4, 8)),
    Series("hrpt", 3e6, 100, (0, 2, 4, 6, 8)),
    Series("dsb", 48e3, 0, (2, 4, 6, 8)),
    Series("dsb", 48e3, 1, (2, 4, 6, 8)),
]
FRAMINGS = {"hrpt": hrpt.FRAMING, "dsb": tip.FRAMING}


def measure(simulation: Simulation, folder: Path) -> tuple[int, list[Score]]:
    """The number of whole frames in the recording, then our score and SatDump's from the same file."""
    framing, file = FRAMINGS[simulation.link], folder / "pass.cs16"
    write_recording(file, "cs16", simulation.recording())
    received = [tirosdr.decode(file, rate_hz=simulation.rate_hz).links[simulation.link].frames]
    if peer.available():
        words = np.fromfile(peer.run(simulation.link, file, simulation.rate_hz)[0], framing.dtype)
        received.append(words[: len(words) // framing.words * framing.words].reshape(-1, framing.words))
    sent = np.array([*simulation.sent()])
    return len(sent) - 2, [score(frames, sent, framing.word_bits) for frames in received]


def plot(results: dict[Series, list[list[Score]]], path: Path) -> None:
    import matplotlib.pyplot as plt

    figure, panels = plt.subplots(1, 2, figsize=(10, 4.2), sharey=True, layout="constrained")
    for panel, link in zip(panels, FRAMINGS, strict=True):
        fine_db = np.linspace(-0.3 if link == "hrpt" else 1.7, 8.3)
        panel.semilogy(fine_db, ideal_ber(fine_db), "k", linewidth=1, label="Theory, Q(√(2·Eb/N0))")
        for series, scores in results.items():
            if series.link == link and series.rate_hz in (3e6, 48e3):
                marker = "x" if series.linewidth_hz else "o"
                ours = [pair[0].ber for pair in scores]
                panel.plot(series.ebn0s_db, ours, marker, fillstyle="none", label=series.name)
                if len(scores[0]) > 1 and not series.linewidth_hz:
                    theirs = [pair[1].ber or np.nan for pair in scores]
                    panel.plot(series.ebn0s_db, theirs, "s:", color="grey", label="SatDump, no phase noise")
        panel.set(xlabel="Eb/N0 (dB)", title=link.upper())
        panel.grid(alpha=0.3)
        panel.legend()
    panels[0].set_ylabel("Bit error rate")
    figure.savefig(path, dpi=100)


def main() -> None:
    table = Table("Signal", "Eb/N0", "Loss", "Frames", "SatDump's loss", "SatDump's frames")
    results: dict[Series, list[list[Score]]] = {series: [] for series in SERIES}
    with tempfile.TemporaryDirectory() as folder:
        for series in SERIES:
            for ebn0_db in series.ebn0s_db:
                whole, scores = measure(series.simulation(ebn0_db), Path(folder))
                results[series].append(scores)
                shares = [len(set(each.numbers)) / whole for each in scores]
                cells = []
                for each, share in zip(scores, shares, strict=True):
                    cells += [f"{each.loss_db(ebn0_db):.2f} dB" if share else "", f"{100 * share:.1f} %"]
                met = scores[0].loss_db(ebn0_db) <= (0.3 if ebn0_db else 0.5) and not scores[0].false_frames
                met &= shares[0] >= (0.99 if ebn0_db >= 4 else 0.95)
                table.row(series.name, f"{ebn0_db} dB", *[*cells, "", ""][:4], met=met)
    if len(sys.argv) > 1:
        plot(results, Path(sys.argv[1]))
    table.finish()


if __name__ == "__main__":
    main()
