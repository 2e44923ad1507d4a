"""AMSU-A and MHS against SatDump, which decodes the same simulated frames.

SatDump stores counts as pictures, and for each line the quadratic that turns them into radiance.
Run as ``python -m benchmarks.microwave_peer``.
"""

import io
import struct
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from benchmarks import peer
from benchmarks.table import Table
from dsp.arrays import Array
from tests.support.noaa import NOAA_19, Noaa
from tirosdr.calibration.planck import NarrowBand
from tirosdr.missions.noaa.hrpt import layout as hrpt
from tirosdr.missions.noaa.hrpt.decoder import decode_hrpt
from tirosdr.model import DecodeContext, FrameArrays, Swath, satellite_named

SECONDS = 97
WHOLE_SCANS = {"amsua": 12, "mhs": 36}
BLANK_LINES = {"amsua": 0, "mhs": 3}
"""That SatDump writes for the cycle before the first."""
PRODUCTS = {"amsua": ("AMSU", "AMSU-A"), "mhs": ("MHS", "MHS")}
CASES = {"noaa-15": ["amsua"], "noaa-18": ["amsua"], "noaa-19": ["amsua", "mhs"]}
SWAPPED = {"noaa-15": {"7": "15", "15": "7"}}
"""SatDump leaves these as sent, and so calibrates each as the other. Only their counts can be compared."""
MAX_BIAS_K = 0.1


def main() -> None:
    if not peer.available():
        raise SystemExit("There is no satdump on PATH.")
    table = Table(
        "Satellite", "Instrument", "Scans", "Counts equal", "Worst channel's bias", "RMS difference"
    )
    for name, instruments in CASES.items():
        craft = Noaa(satellite_named(name), NOAA_19.start)
        frames = np.array([craft.hrpt_frame(number) for number in range(6 * SECONDS)])
        count = len(frames)
        received = FrameArrays(
            frames, hrpt.FRAMING.period_s * np.arange(count), np.ones(count), np.zeros(count)
        )
        swaths = decode_hrpt(received, DecodeContext(year=craft.start.year)).swaths
        with tempfile.TemporaryDirectory() as folder:
            frames.astype("<u2").tofile(path := Path(folder, "pass.raw16"))
            output = instruments_by_satdump("noaa_hrpt", "frames", path, Path(folder))
            for instrument in instruments:
                equal, differences_k = _compare(swaths[instrument], output, SWAPPED.get(name, {}))
                bias_k = np.abs(differences_k.mean(axis=(1, 2))).max()
                table.row(
                    name.upper(),
                    swaths[instrument].title,
                    str(equal.shape[1]),
                    f"{equal.sum():,} of {equal.size:,}",
                    f"{bias_k:.3f} K",
                    f"{np.sqrt(np.mean(differences_k**2)):.3f} K",
                    met=bool(equal.all() and bias_k < MAX_BIAS_K),
                )
    table.finish()


def instruments_by_satdump(pipeline: str, level: str, frames_file: Path, folder: Path) -> Path:
    """It is stopped once the instruments are saved, since it goes on to draw maps."""
    (folder / "empty.tle").touch()
    command = ["satdump", pipeline, level, str(frames_file), "out"]
    command += [
        "--tle_override",
        str(folder / "empty.tle"),
        "--year_override",
        str(NOAA_19.start.year),
    ]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as process:
        for _ in process.stdout or []:
            if (folder / "out" / "dataset.json").exists():
                break
        process.kill()
    if not (folder / "out" / "dataset.json").exists():
        raise SystemExit(f"SatDump saved no instruments. It was run as: {' '.join(command)}")
    return folder / "out"


def _compare(swath: Swath, output: Path, swapped: dict[str, str]) -> tuple[Array, Array]:
    """Which counts are equal, and our temperatures less theirs, as (channel, line, pixel)."""
    folder, prefix = PRODUCTS[swath.instrument]
    calibration = _cbor(io.BytesIO((output / folder / "product.cbor").read_bytes()))["calibration"]
    ours = slice(0, WHOLE_SCANS[swath.instrument])
    theirs = slice(BLANK_LINES[swath.instrument], BLANK_LINES[swath.instrument] + ours.stop)
    equal, differences_k = [], []
    for index, (name, counts) in enumerate(swath.counts.items()):
        words = counts[ours] << 16 - swath.count_bits
        # SatDump reads the high byte of AMSU-A channel 2 twice, and its low byte never.
        expected = (words >> 8) * 0x101 if (swath.instrument, name) == ("amsua", "2") else words
        with Image.open(output / folder / f"{prefix}-{swapped.get(name, name)}.png") as picture:
            equal.append(np.asarray(picture)[theirs, ::-1] == expected)  # It mirrors the lines.
        if name not in swapped:
            terms = [line[index] for line in calibration["vars"]["perLine_perChannel"][theirs]]
            a0, a1, a2 = (np.array([[each[key]] for each in terms]) for key in ("a0", "a1", "a2"))
            theirs_k = NarrowBand(calibration["wavenumbers"][index]).temperature_k(
                a0 + (a1 + a2 * words) * words
            )
            differences_k.append(swath.channels[name].values()[ours] - theirs_k)
    return np.array(equal), np.array(differences_k)


def _cbor(stream: io.BytesIO) -> Any:
    """The next item, in as much of RFC 8949 as SatDump writes."""
    kind, size = divmod(stream.read(1)[0], 32)
    extra = stream.read(1 << size - 24) if size >= 24 else b""
    number = int.from_bytes(extra) if extra else size
    match kind:
        case 0 | 1:
            return ~number if kind else number
        case 2 | 3:
            return stream.read(number).decode(errors="replace")
        case 4:
            return [_cbor(stream) for _ in range(number)]
        case 5:
            return {_cbor(stream): _cbor(stream) for _ in range(number)}
    if extra:
        return struct.unpack({2: ">e", 4: ">f", 8: ">d"}[len(extra)], extra)[0]
    return {20: False, 21: True}.get(size)


if __name__ == "__main__":
    main()
