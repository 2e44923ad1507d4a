"""Compare all that two checkouts write and print, for every link and every sample recording.

    python -m benchmarks.pinned CHECKOUT SAMPLES BEFORE        pins what CHECKOUT does, in the folder BEFORE
    python -m benchmarks.pinned . SAMPLES AFTER --against BEFORE

It uses only the command line, so it can pin any release. Floating-point results depend on the processor,
so make both folders on one computer.
"""

import argparse
import os
import shlex
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

SIMULATIONS = {
    "hrpt_2400000sps.cs8": "--link hrpt --seconds 12 --snr 9 --offset 21k --drift -300 --fade 5:0.5",
    "hrpt9_2400000sps.cs8": "--link hrpt --seconds 4 --satellite noaa-9 --start 1987-06-21T09:30",
    "dsb_48000sps.cs16": "--link dsb --seconds 300 --snr 8 --offset 2k --satellite noaa-9",
    "apt_48000sps.cs16": "--link apt --seconds 150 --snr 12 --offset 2k --clock-ppm 30",
    "apt.wav": "--link apt --seconds 80 --audio",
    "lrpt_160000sps.cs16": "--link lrpt --seconds 40 --snr 5 --offset 2k --fade 20:2",
    "lrpt80_160000sps.cs16": "--link lrpt --seconds 25 --snr 8 --interleaved",
    "lrptn2_160000sps.cs16": "--link lrpt --seconds 10 --satellite meteor-n2",
    "meteor_2400000sps.cs8": "--link meteor-hrpt --seconds 8 --snr 10",
    "ahrpt_4500000sps.cs8": "--link ahrpt --seconds 9 --snr 8",
    "tm.bits": "--link landsat-tm --seconds 1 --nrz-m --bit-errors 0.0001",
    "tm_150000000sps.cs8": "--link landsat-tm --seconds 0.2",
    "mss.bits": "--link landsat-mss --seconds 2",
    "mss_25000000sps.cs8": "--link landsat-mss --seconds 0.4",
    "telemetry.bits": "--link landsat-telemetry --seconds 100",
    "telemetry_2400000sps.cs8": "--link landsat-telemetry --seconds 4",
    "scr.tap": "--link nimbus-scr",
}
MAPPED = "--composite all --projection auto --tle SAMPLES/orbits/history.tle"
NOT_RECORDINGS = (".md", ".npy", ".tle", ".GC")


def commands(samples: Path) -> Iterator[str]:
    yield from ("settings", "composites")
    for name, flags in SIMULATIONS.items():
        yield f"simulate {name} {flags}"
        yield f"decode {name} -o {name}-out --netcdf --year 2024 {MAPPED}"
    yield "decode apt_48000sps.cs16 -o apt-named --satellite noaa-19 --start 2024-06-21T09:30 --netcdf"
    yield "decode hrpt_2400000sps.cs8 -o frames-only --frames-only"
    yield "decode lrpt_160000sps.cs16-out -o again"
    for path in sorted(samples.glob("*/*")):
        if path.suffix not in NOT_RECORDINGS:
            yield f"decode SAMPLES/{path.parent.name}/{path.name} -o {path.name}-out --netcdf {MAPPED}"
    yield "decode SAMPLES/apt/gqrx_20181222_203941_137100000.flac -o unmapped --composite all"
    yield "decode SAMPLES/lrpt/n2-4-india.cadu -o unmapped-lrpt --composite all"
    yield "info SAMPLES/dsb/noaa15-iq-50k.wav"
    yield "merge n2-4-india.cadu-out gqrx_20181222_203941_137100000.flac-out"


def pin(checkout: Path, samples: Path, folder: Path) -> None:
    folder.mkdir(parents=True)
    (folder / "SAMPLES").symlink_to(samples)
    environment = os.environ | {"PYTHONPATH": str(checkout), "TIROSDR_CONFIG": "settings"}
    for number, line in enumerate(commands(samples)):
        command = [sys.executable, "-m", "tirosdr", *shlex.split(line)]
        done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
        errors = [each for each in done.stderr.splitlines() if "Error" in each]
        text = "\n".join([line, done.stdout, *errors, f"Exit status {done.returncode}"])
        (folder / f"{number:03}.txt").write_text(text)
    (folder / "SAMPLES").unlink()


def differences(before: Path, after: Path) -> list[Path]:
    names = {path.relative_to(each) for each in (before, after) for path in each.rglob("*") if path.is_file()}
    print(f"Comparing {len(names)} files.")
    return [name for name in sorted(names) if _content(before / name) != _content(after / name)]


def _content(path: Path) -> bytes | None:
    return path.read_bytes() if path.exists() else None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("checkout", "samples", "folder", "--against"):
        parser.add_argument(name, type=Path)
    options = parser.parse_args()
    pin(options.checkout.resolve(), options.samples.resolve(), options.folder)
    if options.against:
        changed = differences(options.against, options.folder)
        print(*changed, f"{len(changed)} differ.", sep="\n")
        sys.exit(bool(changed))


if __name__ == "__main__":
    main()
