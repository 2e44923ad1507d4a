"""The output folder, which is made only once there is something to put in it."""

import json
import os
from pathlib import Path
from typing import Any, BinaryIO

from frames.frame import Array
from recordings.recording import InputError

REPORT = "report.json"
OUR_FILES = (REPORT, "hrpt.raw16", "hrpt.tip", "dsb.tip", "apt.png", "avhrr_[1-5].png", "avhrr_3[ab].png")
OUR_PICTURES = ("apt_[ab]", "apt_colour", "avhrr_colour", "avhrr_infrared", "tip_frames")


class Folder:
    def __init__(self, path: Path, overwrite: bool) -> None:
        self.path = path
        self.written: list[Path] = []
        nearest = next(folder for folder in (path, *path.absolute().parents) if folder.exists())
        if not nearest.is_dir() or not os.access(nearest, os.W_OK):
            raise InputError(
                f"Cannot write to {path}: {nearest} is not a writable folder. Choose another with -o."
            )
        patterns = [*OUR_FILES, *(f"pictures/{name}.png" for name in OUR_PICTURES)]
        self._earlier = [file for pattern in patterns for file in path.glob(pattern)]
        if self._earlier and not overwrite:
            raise InputError(
                f"{path} holds earlier results. Choose another folder with -o, or add --overwrite."
            )

    def open(self, name: str) -> BinaryIO:
        # Earlier results go only now, and together, so that a failed run keeps them and none are mixed in.
        while self._earlier:
            self._earlier.pop().unlink(missing_ok=True)
        path = self.path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        self.written.append(path)
        return path.open("wb")

    def write_bytes(self, name: str, data: bytes) -> None:
        with self.open(name) as file:
            file.write(data)

    def write_report(self, report: dict[str, Any]) -> None:
        self.write_bytes(REPORT, (json.dumps(report, indent=2, allow_nan=False) + "\n").encode())

    def write_png(self, name: str, pixels: Array) -> None:
        with self.open(name) as file:
            save_png(file, pixels)


def holds_simulation(path: Path) -> bool:
    """Whether the results in a folder came straight from the simulator, and so can be made again."""
    try:
        return bool(json.loads((path / REPORT).read_bytes())["input"]["format"] == "simulated")
    except (OSError, ValueError, LookupError, TypeError):
        return False


def save_png(file: BinaryIO, pixels: Array) -> None:
    """Ten-bit counts go in the top of 16 bits, as PNG prescribes, so they are both exact and visible."""
    from PIL import Image, PngImagePlugin

    chunks = PngImagePlugin.PngInfo()
    if pixels.itemsize == 2:
        pixels = pixels << 6
        chunks.add(b"sBIT", bytes([10]))
    Image.fromarray(pixels).save(file, "PNG", pnginfo=chunks, compress_level=1)
