"""Time and peak memory of decoding and calibrating a whole pass from its frames."""

import statistics
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.speed import run
from benchmarks.table import Table
from tests.support.noaa import NOAA_19
from tirosdr.missions.noaa.hrpt import layout as hrpt

SECONDS = 900
MAX_S, MAX_MB = 10, 1500
RUNS = 3


def write_pass(path: Path) -> None:
    """With the detectors' noise, which makes the images slower to compress, and errors at both horizons."""
    random, count = np.random.default_rng(0), 6 * SECONDS
    with path.open("wb") as file:
        for number in range(count):
            frame = NOAA_19.hrpt_frame(number)
            frame[hrpt.EARTH] = (frame[hrpt.EARTH] + random.integers(-1, 2, 10240)).clip(0, 1023)
            if abs(number / count - 0.5) > 0.4:
                frame[random.integers(0, len(frame), 200)] ^= 1 << random.integers(0, 10, 200, np.uint16)
            file.write(frame.data)


def main() -> None:
    table = Table("15 minutes of HRPT frames to", "Required", "Measured")
    with tempfile.TemporaryDirectory() as folder:
        write_pass(path := Path(folder) / "pass.raw16")
        for name, flags in (
            ("Images, tables and pictures", []),
            ("Those and every instrument in NetCDF", ["--netcdf"]),
        ):
            command = ["decode", path, "--year", 2024, "-o", path.parent / "out", "--overwrite", *flags]
            results = [run(*command) for _ in range(RUNS)]
            took_s, peak_mb = statistics.median(each[0] for each in results), max(each[1] for each in results)
            met = took_s < MAX_S and peak_mb < MAX_MB
            table.row(name, f"{MAX_S} s, {MAX_MB} MB", f"{took_s:.1f} s, {peak_mb:.0f} MB", met=met)
    table.finish()


if __name__ == "__main__":
    main()
