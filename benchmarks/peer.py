"""Running the ``satdump`` on PATH, with its default settings and without the network."""

import shutil
import subprocess
import time
from pathlib import Path

FRAMES_DONE = b"Processing data to level products"
PIPELINES = {
    "hrpt": "noaa_hrpt",
    "dsb": "noaa_dsb",
    "apt": "noaa_apt",
    "lrpt": "meteor_m2-x_lrpt",
    "lrpt qpsk": "meteor_m2_lrpt",
    "lrpt 80k": "meteor_m2-x_lrpt_80k",
    "meteor-hrpt": "meteor_hrpt",
    "ahrpt": "metop_ahrpt",
}
OUTPUTS = {name: f"{pipeline}.cadu" for name, pipeline in PIPELINES.items()}
OUTPUTS |= {"hrpt": "noaa_hrpt.raw16", "dsb": "noaa_dsb.tip", "apt": "raw_sync.png"}


def available() -> bool:
    return shutil.which("satdump") is not None


def run(link: str, cs16_file: Path, rate_hz: float) -> tuple[Path, float]:
    """Its frames, or its APT image, and the seconds that it took to make them.

    SatDump has no way to stop at frames, so it is stopped, with the clock, when it logs that they are done.
    """
    folder = cs16_file.parent / "satdump"
    shutil.rmtree(folder, ignore_errors=True)
    no_orbits = cs16_file.parent / "empty.tle"
    no_orbits.touch()
    command = ["satdump", PIPELINES[link], "baseband", str(cs16_file), str(folder)]
    command += [
        "--samplerate",
        f"{rate_hz:.0f}",
        "--baseband_format",
        "cs16",
        "--tle_override",
        str(no_orbits),
    ]
    began_s = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as process:
        for line in process.stdout or []:
            if FRAMES_DONE in line and link != "apt":
                break
        took_s = time.perf_counter() - began_s
        process.kill()
    if not (folder / OUTPUTS[link]).exists():
        raise SystemExit(f"SatDump wrote no {OUTPUTS[link]}. It was run as: {' '.join(command)}")
    return folder / OUTPUTS[link], took_s
