"""LRPT and AHRPT: the signal that 99 % of frames need, against ideal soft symbols and beside SatDump."""

import tempfile
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import count, islice
from pathlib import Path

import numpy as np

from benchmarks import peer
from benchmarks.table import Table
from dsp.arrays import Array
from frames.ccsds import cadu
from frames.ccsds.cadu_sync import CaduSync
from recordings.writer import write_recording
from tests.support.noaa import NOAA_19
from tirosdr.missions.meteor.lrpt import interleaver, packets as lrpt_packets
from tirosdr.missions.metop import layout as metop
from tirosdr.model import radio_links, satellite_named
from tirosdr.modulations.psk import modulator as ccsds
from tirosdr.pipeline.inputs import open_input
from tirosdr.pipeline.multi_link import MultiLinkReceiver
from tirosdr.simulate.channel import ChannelModel
from tirosdr.simulate.simulation import Simulation

MIN_SHARE = 0.99
MAX_LOSS_DB = 0.5
STEP_DB = 0.1
LEAD_S = 0.001


@dataclass(frozen=True)
class Case:
    name: str
    peer_name: str
    simulation: Simulation
    levels_db: tuple[float, ...]
    """At which SatDump is compared. The search for the threshold starts from the first."""

    @property
    def whole(self) -> range:
        """The frames of which every bit is in the recording."""
        period_s = radio_links()[self.simulation.link].period_s
        first_s = LEAD_S + interleaver.DELAY_S * self.simulation.interleaved
        return range(int(first_s / period_s) + 1, int(self.simulation.seconds / period_s) - 1)

    def share(self, frames: Array) -> float:
        """Of those, how many are there with every byte right."""
        got = {frame[cadu.FRAME].tobytes() for frame in frames}
        return sum(frame[cadu.FRAME].tobytes() in got for frame in _sent(self)[self.whole]) / len(self.whole)


def _lrpt(name: str, peer_name: str, satellite: str, offset_hz: float, interleaved: bool = False) -> Case:
    channel = ChannelModel(
        0, offset_hz, -np.sign(offset_hz) * 30, 25, linewidth_hz=0.3, dc=0.1, lead_s=LEAD_S
    )
    craft = replace(NOAA_19, satellite=satellite_named(satellite))
    simulation = Simulation("lrpt", 120 + 18 * interleaved, 250e3, channel, craft, interleaved=interleaved)
    return Case(f"LRPT, {name}", peer_name, simulation, (1.2, 2, 3, 4, 6, 10))


def _ahrpt(rate_hz: float) -> Case:
    channel = ChannelModel(0, -31e3, -300, 25, linewidth_hz=30, dc=0.1, lead_s=LEAD_S)
    simulation = Simulation("ahrpt", 5, rate_hz, channel)
    return Case(f"AHRPT, {rate_hz / 1e6:g} Msps", "ahrpt", simulation, (2.4, 3.5, 4.5, 6, 10))


CASES = [
    _lrpt("QPSK", "lrpt qpsk", "meteor-n2", 5e3),
    _lrpt("OQPSK", "lrpt", "meteor-n2-4", -5e3),
    _lrpt("OQPSK 80k", "lrpt 80k", "meteor-n2-3", 5e3, interleaved=True),
    _lrpt("QPSK, no offset", "lrpt qpsk", "meteor-n2", 0),
    _lrpt("OQPSK, no offset", "lrpt", "meteor-n2-4", 0),
    _ahrpt(6e6),
    _ahrpt(2.88e6),
]


@cache
def _sent(case: Case) -> Array:
    return np.array([*case.simulation.sent()])


def ideal_share(case: Case, ebn0_db: float) -> float:
    """With no carrier or clock to find: the coded bits in white noise."""
    code, sent = lrpt_packets.CODING if case.simulation.link == "lrpt" else metop.CODING, _sent(case)
    differential = bool(case.simulation.spacecraft.satellite.properties.get("msumr_id"))
    sync, random = CaduSync(code), np.random.default_rng(round(100 * ebn0_db))
    noise = (2 * code.rate * 10 ** (ebn0_db / 10)) ** -0.5
    pieces = islice(ccsds.coded_bits(sent.__getitem__, code, differential), len(sent) // code.period_bits)
    frames = [f for bits in pieces for f in sync.process(2.0 * bits - 1 + random.normal(0, noise, len(bits)))]
    return case.share(np.array([frame.words for frame in frames + sync.flush()]))


def _recorded(case: Case, ebn0_db: float, folder: Path) -> Path:
    simulation = case.simulation
    file = folder / f"pass_{simulation.rate_hz:.0f}sps.cs16"
    weak = replace(simulation, channel=replace(simulation.channel, snr_db=ebn0_db), seed=round(100 * ebn0_db))
    write_recording(file, "cs16", weak.recording())
    return file


def our_share(case: Case, folder: Path, ebn0_db: float) -> float:
    """Told nothing: the link, the mode and the frequency are all found."""
    recording = open_input(_recorded(case, ebn0_db, folder))
    rate_hz = case.simulation.rate_hz
    band = MultiLinkReceiver(
        rate_hz, False, [link for link in radio_links().values() if link.fits(rate_hz, False)], {}
    )
    batches = band.run(recording.chunks())  # type: ignore[union-attr]
    return case.share(np.array([frame.words for step in batches for _, frames in step for frame in frames]))


def threshold_db(share_at: Callable[[float], float], start_db: float) -> float:
    """The first level in steps of 0.1 dB that gives enough frames."""
    return next(db for db in count(start_db, STEP_DB) if share_at(db) >= MIN_SHARE or db > start_db + 2)


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        table = Table("Signal", "From ideal symbols", "From IQ", "Loss")
        for case in CASES:
            ideal_db = threshold_db(partial(ideal_share, case), case.levels_db[0])
            ours_db = threshold_db(partial(our_share, case, folder), ideal_db)
            cells = (f"{db:.1f} dB" for db in (ideal_db, ours_db, ours_db - ideal_db))
            table.row(case.name, *cells, met=round(ours_db - ideal_db, 1) <= MAX_LOSS_DB)
        print()
        beside = Table("Signal", "Eb/N0", "Frames", "SatDump's")
        for case in CASES if peer.available() else []:
            for ebn0_db in case.levels_db:
                ours = our_share(case, folder, ebn0_db)
                (file,) = folder.glob(f"pass_{case.simulation.rate_hz:.0f}sps.cs16")
                data = np.fromfile(peer.run(case.peer_name, file, case.simulation.rate_hz)[0], np.uint8)
                theirs = case.share(data[: len(data) // cadu.BYTES * cadu.BYTES].reshape(-1, cadu.BYTES))
                cells = (f"{100 * share:.1f} %" for share in (ours, theirs))
                beside.row(case.name, f"{ebn0_db:g} dB", *cells, met=ours >= theirs)
    table.all_met &= beside.all_met
    table.finish()


if __name__ == "__main__":
    main()
