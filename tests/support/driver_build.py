"""Building our own SoapySDR driver, for the tests and the benchmark."""

import subprocess
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory


def compile_library(name: str, output: Path, *flags: str) -> Path:
    """``name`` is that of a source file in this folder."""
    source = Path(__file__).with_name(name)
    subprocess.run(
        ["g++", "-std=c++17", "-shared", "-fPIC", "-Wall", source, "-o", output, *flags], check=True
    )
    return output


def driver_environment() -> dict[str, str]:
    """Makes SoapySDR load our driver and no other, so that nothing touches a real radio or the network."""
    return {"SOAPY_SDR_PLUGIN_PATH": _driver_folder().name, "SOAPY_SDR_ROOT": _driver_folder().name}


@cache
def _driver_folder() -> TemporaryDirectory[str]:
    """It is deleted when the process ends."""
    folder = TemporaryDirectory(prefix="tirosdr-driver-")
    compile_library("playback_driver.cpp", Path(folder.name, "libplayback.so"), "-O1", "-lSoapySDR")
    return folder
