"""Time and peak memory of whole ``tirosdr`` processes, beside SatDump. Needs Linux and 8 GB of disk."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks import peer
from benchmarks.table import Table

RUNS = 5
MAX_MB = 400
OFFSETS_HZ = {"hrpt": 20e3, "ahrpt": 20e3, "lrpt": 5e3}


def run(*arguments: object) -> tuple[float, float]:
    """Seconds and megabytes."""
    command = [sys.executable, "-m", "tirosdr", *map(str, arguments)]
    # An installed package has its bytecode, so a checkout must be allowed to keep its own.
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    began_s = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, env=environment)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise SystemExit(f"This failed: {' '.join(command)}")
    return time.perf_counter() - began_s, usage.ru_maxrss / 1000


def prepare(file: Path, link: str, rate_hz: float, seconds: int, snr_db: float, *flags: str) -> list[object]:
    """Write the recording, decode it once to warm the caches, and return the command that did so."""
    faults = [
        "--snr",
        snr_db,
        "--offset",
        OFFSETS_HZ.get(link, 300e3),
        "--drift",
        -20,
        "--clock-ppm",
        25,
    ]
    run("simulate", file, "--link", link, "--rate", rate_hz, "--seconds", seconds, *faults, "--overwrite")
    command: list[object] = [
        "decode",
        file,
        "--rate",
        rate_hz,
        "-o",
        file.parent / "out",
        "--overwrite",
        *flags,
    ]
    run(*command)
    return command


def hrpt_rows(table: Table, file: Path, seconds: int, runs: int) -> None:
    command = prepare(file, "hrpt", 3e6, seconds, 10, "--frames-only")
    ours, theirs = [], []
    for _ in range(runs):  # In turn, so that a drift in the machine's speed falls on both.
        ours.append(run(*command))
        theirs += [peer.run("hrpt", file, 3e6)[1]] if peer.available() else []
    took_s, peak_mb = statistics.median(each[0] for each in ours), max(each[1] for each in ours)
    name = f"{seconds} s of HRPT at 3 Msps to frames"
    if theirs:
        peer_s = statistics.median(theirs)
        result = f"{took_s:.2f} s against {peer_s:.1f} s: {peer_s / took_s:.1f} times"
        table.row(name, "5 times SatDump's speed", result, met=peer_s >= 5 * took_s)
    else:
        table.row(name, "5 times SatDump's speed", f"{took_s:.2f} s; there is no satdump on PATH")
    table.row("Peak memory of that", f"{MAX_MB} MB", f"{peak_mb:.0f} MB", met=peak_mb <= MAX_MB)
    took_s, peak_mb = run(*command[:-1])
    table.row("The same with images and pictures", "", f"{took_s:.1f} s, {peak_mb:.0f} MB")


def coded_rows(table: Table, file: Path) -> None:
    for link, rate_hz, seconds, snr_db, least in (("lrpt", 250e3, 600, 5, 50), ("ahrpt", 6e6, 60, 6, 1.5)):
        command = prepare(file, link, rate_hz, seconds, snr_db, "--frames-only")
        times = seconds / statistics.median(run(*command)[0] for _ in range(3))
        theirs = f", against {seconds / peer.run(link, file, rate_hz)[1]:.1f}" if peer.available() else ""
        name = f"{seconds} s of {link.upper()} at {rate_hz / 1e6:g} Msps to frames"
        table.row(name, f"{least} times real time", f"{times:.1f} times{theirs}", met=times >= least)
        took_s, peak_mb = run(*command[:-1])
        table.row("The same with images and pictures", "", f"{seconds / took_s:.1f} times, {peak_mb:.0f} MB")


def search_rows(table: Table, file: Path) -> None:
    """Noise with a few seconds of HRPT at its end."""
    peaks_mb = []
    for seconds in (60, 600):
        run(
            "simulate",
            file,
            "--link",
            "hrpt",
            "--rate",
            3e6,
            "--seconds",
            seconds,
            "--fade",
            f"0:{seconds - 3}",
            "--overwrite",
        )
        took_s, peak_mb = run("decode", file, "--rate", 3e6, "-o", file.parent / "out", "--overwrite")
        peaks_mb.append(peak_mb)
        result = f"{seconds / took_s:.0f} times real time, {peak_mb:.0f} MB"
        met = peak_mb <= min(MAX_MB, 1.1 * peaks_mb[0])
        table.row(
            f"{seconds} s of noise at 3 Msps before a pass", f"{MAX_MB} MB, not growing", result, met=met
        )


def main() -> None:
    table = Table("Case", "Required", "Measured")
    run("--help")
    took_s = statistics.median(run("--help")[0] for _ in range(RUNS))
    table.row("`tirosdr --help`", "0.3 s", f"{took_s:.2f} s", met=took_s <= 0.3)
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "pass.cs16"
        hrpt_rows(table, file, 60, RUNS)
        hrpt_rows(table, file, 600, 1)
        for link, seconds in (("apt", 60), ("apt", 600), ("dsb", 60), ("dsb", 600)):
            command = prepare(file, link, 1e6, seconds, 5)
            times = seconds / statistics.median(run(*command)[0] for _ in range(RUNS))
            name = f"{seconds} s of {link.upper()} at 1 Msps to pictures"
            table.row(name, "30 times real time", f"{times:.0f} times", met=times >= 30)
        coded_rows(table, file)
        search_rows(table, file)
    table.finish()


if __name__ == "__main__":
    main()
