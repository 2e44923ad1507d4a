"""Meteor's and MetOp's links against SatDump: both decode the same simulated IQ, and frames from the air.

Run as ``python -m benchmarks.links_peer [CASE...]``. The frames from the air need ``TIROSDR_SAMPLES``.
"""

import os
import sys
import tempfile
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
from PIL import Image

import tirosdr
from benchmarks import peer
from benchmarks.microwave_peer import instruments_by_satdump
from benchmarks.table import Table
from dsp.arrays import Array
from frames.ccsds import cadu
from tests.support.noaa import NOAA_19
from tirosdr.model import DecodedLink, satellite_named
from tirosdr.simulate.channel import ChannelModel
from tirosdr.simulate.simulation import Simulation

CHANNEL = ChannelModel(16, 800, -10, 10)
N2 = replace(NOAA_19, satellite=satellite_named("meteor-n2"))
SIMULATED = {
    "lrpt qpsk": Simulation("lrpt", 40, 250e3, CHANNEL, N2),
    "lrpt": Simulation("lrpt", 40, 250e3, CHANNEL),
    "lrpt 80k": Simulation("lrpt", 60, 250e3, CHANNEL, interleaved=True),
    "meteor-hrpt": Simulation("meteor-hrpt", 12, 3e6, replace(CHANNEL, snr_db=20)),
    "ahrpt": Simulation("ahrpt", 20, 6e6, CHANNEL),
}
OFF_AIR = "n2.cadu"
PICTURES = {
    "msumr": "MSU-MR/MSU-MR",
    "mtvza": "MTVZA/MTVZA",
    "avhrr": "AVHRR/AVHRR",
    "amsua": "AMSU/AMSU-A",
    "mhs": "MHS/MHS",
}
"""SatDump does not decode MetOp's HIRS."""
MAX_LRPT_SHARE_OFF = 0.001
"""By more than the rounding of the inverse DCT. SatDump drops a block's last coefficient."""


def main() -> None:
    if not peer.available():
        raise SystemExit("There is no satdump on PATH.")
    table = Table("Signal", "What", "SatDump has", "Equal to ours", "Off by 1", "Off by more", "Only ours")
    for name in sys.argv[1:] or [*SIMULATED, *[OFF_AIR] * ("TIROSDR_SAMPLES" in os.environ)]:
        with tempfile.TemporaryDirectory() as folder:
            if name == OFF_AIR:
                pipeline, frames_file = "lrpt qpsk", Path(os.environ["TIROSDR_SAMPLES"], "lrpt", OFF_AIR)
                ours = tirosdr.decode(frames_file).links["lrpt"]
            else:
                pipeline, (ours, frames_file) = name, _from_iq(name, Path(folder))
                counts, missed = _compare_frames(ours, frames_file, SIMULATED[name])
                _add_row(table, name, "frames", counts, met=not missed)
            output = instruments_by_satdump(peer.PIPELINES[pipeline], "cadu", frames_file, Path(folder))
            for instrument in filter(PICTURES.__contains__, ours.swaths):
                counts = _compare_pixels(ours, instrument, output)
                met = not counts["one"] + counts["more"]
                met |= ours.link == "lrpt" and counts["more"] < MAX_LRPT_SHARE_OFF * counts["equal"]
                _add_row(table, name, ours.swaths[instrument].title, counts, met)
    table.finish()


def _from_iq(name: str, folder: Path) -> tuple[DecodedLink, Path]:
    simulation, path = SIMULATED[name], folder / "pass.cs16"
    with path.open("wb") as file:
        for chunk in simulation.chunks():
            file.write(
                np.rint(chunk.astype(np.complex64).view(np.float32) * 20_000)
                .clip(-32_767, 32_767)
                .astype("<i2")
                .data
            )
    result = tirosdr.decode(path, rate_hz=simulation.rate_hz, year=simulation.spacecraft.start.year)
    return result.links[simulation.link], peer.run(name, path, simulation.rate_hz)[0]


def _add_row(table: Table, name: str, what: str, counts: Counter[str], met: bool) -> None:
    has = counts["equal"] + counts["one"] + counts["more"]
    cells = (f"{n:,}" for n in (has, counts["equal"], counts["one"], counts["more"], counts["ours"]))
    table.row(name, what, *cells, met=met and has > 0)


def _compare_frames(ours: DecodedLink, frames_file: Path, simulation: Simulation) -> tuple[Counter[str], int]:
    """Also how many sound ones only SatDump got. It need not correct check bytes, so they are left out."""
    content = slice(4, None) if ours.link == "meteor-hrpt" else cadu.FRAME
    theirs = np.fromfile(frames_file, np.uint8).reshape(-1, cadu.BYTES)
    own, other = (Counter(frame.tobytes() for frame in each[:, content]) for each in (ours.frames, theirs))
    not_ours = other - own
    missed = sum(frame[content].tobytes() in not_ours for frame in simulation.sent()) if not_ours else 0
    return Counter(equal=(own & other).total(), more=not_ours.total(), ours=(own - other).total()), missed


def _compare_pixels(ours: DecodedLink, instrument: str, output: Path) -> Counter[str]:
    counts: Counter[str] = Counter()
    swath = ours.swaths[instrument]
    for name, image in swath.counts.items():
        with Image.open(output / f"{PICTURES[instrument]}-{name}.png") as picture:
            theirs = np.asarray(picture, int)
        own = _as_satdump(image.astype(int) << 16 - swath.count_bits, ours.link, instrument, name)
        own, padded = _aligned(own, theirs)
        distance = np.abs(own - padded)[padded > 0]
        counts.update(equal=int((distance == 0).sum()), one=int((distance == 1).sum()))
        counts.update(more=int((distance > 1).sum()), ours=int((own[padded == 0] > 0).sum()))
    return counts


def _as_satdump(words: Array, link: str, instrument: str, name: str) -> Array:
    if link == "lrpt":
        return words >> 8
    if instrument == "mtvza":  # It keeps the first half of each scan.
        return words[:, :100]
    if (instrument, name) == ("amsua", "2"):  # It reads the high byte twice.
        words = (words >> 8) * 0x101
    return words[:, ::-1] if instrument in ("amsua", "mhs") else words


def _aligned(ours: Array, theirs: Array) -> tuple[Array, Array]:
    """On the same rows, since the two begin at different lines."""
    ours = np.pad(ours, ((len(theirs), len(theirs)), (0, 0)))
    step = max(ours.shape[1] // 50, 1)
    near = [
        np.count_nonzero(
            (np.abs(ours[n : n + len(theirs), ::step] - theirs[:, ::step]) <= 1) & (theirs[:, ::step] > 0)
        )
        for n in range(len(ours) - len(theirs))
    ]
    first = int(np.argmax(near))
    return ours, np.pad(theirs, ((first, len(ours) - len(theirs) - first), (0, 0)))


if __name__ == "__main__":
    main()
