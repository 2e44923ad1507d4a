"""Speed and peak memory of whole ``tirosdr decode`` processes on TM bits. Needs Linux and 3 GB of disk."""

import json
import shutil
import statistics
import tempfile
from pathlib import Path

from benchmarks.speed import run
from benchmarks.table import Table
from tirosdr.missions.landsat.tm.layout import BIT_RATE_HZ, SCAN_S

SHORT_S, LONG_S = 10, 100
RUNS = 3
MAX_GROWTH = 1.05


def measure(folder: Path, seconds: int, runs: int, *flags: str) -> tuple[float, float]:
    """Mbit/s and megabytes, for a decode that loses no scan."""
    file, output = folder / f"{seconds}.bits", folder / "out"
    if not file.exists():
        run("simulate", file, "--link", "landsat-tm", "--seconds", seconds, "--nrz-m", "--bit-errors", 1e-4)
    results = []
    for _ in range(runs):
        results.append(run("decode", file, "-o", output, *flags))
        (entry,) = json.loads((output / "report.json").read_text())["links"]
        if (
            entry["frames"] < seconds // SCAN_S
            or entry["minor_frames_lost"]
            or len([*output.glob("*.png")]) != 7
        ):
            raise SystemExit(f"The decode of {seconds} s is not complete.")
        shutil.rmtree(output)
    took_s = statistics.median(each[0] for each in results)
    return 8 * file.stat().st_size / took_s / 1e6, max(each[1] for each in results)


def main() -> None:
    table, least = Table("Case", "Required", "Measured"), BIT_RATE_HZ / 1e6
    with tempfile.TemporaryDirectory() as name:
        folder, peaks_mb = Path(name), []
        measure(folder, 1, 1)  # To compile the kernels.
        for seconds, runs in ((SHORT_S, RUNS), (LONG_S, 1)):
            rate, peak_mb = measure(folder, seconds, runs)
            peaks_mb.append(peak_mb)
            case = f"{seconds} s of TM from bits to images, pictures and tables"
            table.row(case, f"{least:.1f} Mbit/s", f"{rate:.0f} Mbit/s", met=rate > least)
        short_mb, long_mb = peaks_mb
        result = f"{short_mb:.0f} MB and {long_mb:.0f} MB"
        table.row("Peak memory of those", "not growing", result, met=long_mb <= MAX_GROWTH * short_mb)
        rate, peak_mb = measure(folder, SHORT_S, 1, "--netcdf")
        table.row(f"{SHORT_S} s with `--netcdf`", "", f"{rate:.0f} Mbit/s, {peak_mb:.0f} MB")
    table.finish()


if __name__ == "__main__":
    main()
