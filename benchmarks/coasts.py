"""How often the match with the coasts is clear and right, and how often it is clear and wrong.

Every image is cut from the Argentina pass, so its clouds, noise and coasts are real. A wrong scene puts it
over another part of the Earth, where any clear match is false.
"""

import os
import sys
from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import numpy as np

import tirosdr
from benchmarks.table import Table
from dsp.arrays import Array
from tirosdr.missions.noaa.apt import layout as apt
from tirosdr.orbit.geolocation import Geolocation
from tirosdr.orbit.matching import MIN_LEAD, REACH_S, match
from tirosdr.orbit.offsets import Offsets

Scene = tuple[Geolocation, list[Array], float | None]
"""With the right offset, if it is within reach."""


def scenes(
    kind: str, geolocation: Geolocation, halves: list[Array], rng: np.random.Generator
) -> Iterator[Scene]:
    true_s = geolocation.offsets.time_s
    while True:
        lines = {"1 min": 120, "3 min": 360, "8 min": 960}.get(kind[:5]) or int(
            rng.choice([120, 360, 960, 1600])
        )
        first = rng.integers(geolocation.lines - lines)
        images = [half[first : first + lines] for half in halves]
        error_s = rng.uniform(-100, 100)
        if "infrared" in kind:
            images = images[1:]
        elif "noise added" in kind:
            images = [image + rng.normal(0, 25, image.shape) for image in images]
        elif kind == "Just out of reach":
            error_s = rng.choice([-1, 1]) * rng.uniform(REACH_S + 3, 400)
        elif kind == "Elsewhere on the Earth":
            error_s = rng.uniform(2000, 80_000)
        elif kind == "Noise alone":
            images = [rng.normal(0, 1, image.shape) + rng.normal(0, 1, (lines, 1)) for image in images]
        elif kind == "The right place, under cloud":  # From the storms over Brazil, which hide no coast.
            cloud = [half[900:1500, 50:450] for half in halves]
            images = [
                np.pad(np.roll(each, rng.integers(600), 0), ((0, 1000), (0, 509)), "symmetric")[:lines]
                for each in cloud
            ]
        start = geolocation.start + timedelta(seconds=first * apt.LINE_PERIOD_S + true_s - error_s)
        yield (
            replace(geolocation, start=start, lines=lines, offsets=Offsets()),
            images,
            error_s if "min" in kind else None,
        )


def main() -> None:
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 100
    samples = Path(os.environ["TIROSDR_SAMPLES"])
    recording = next(samples.glob("apt/gqrx_*.flac"))
    link = tirosdr.decode(recording, tle=samples / "orbits/collected.tle").links["apt"]
    halves = [*link.images["apt"].reshape(-1, 2, apt.HALF_WORDS)[:, :, apt.IMAGE].swapaxes(0, 1)]
    findable = [
        "8 min",
        "3 min",
        "1 min",
        "8 min, infrared only",
        "3 min, infrared only",
        "8 min, noise added",
    ]
    hopeless = ["Just out of reach", "Elsewhere on the Earth", "The right place, under cloud", "Noise alone"]
    table = Table(
        "Scene", f"Clear and right, of {count}", "Worst error", "Clear and wrong", "Highest wrong lead"
    )
    for kind in findable + hopeless:
        errors_s, wrong_leads = [], []
        drawn = scenes(kind, link.geolocations["apt"], halves, np.random.default_rng(1))
        for _, (geolocation, images, right_s) in zip(range(count), drawn, strict=False):
            if found := match(geolocation, [(image, np.ones(image.shape, bool)) for image in images]):
                if right_s is None or abs(found.time_s - right_s) > 1:
                    wrong_leads.append(found.lead)
                elif found.clear:
                    errors_s.append(abs(found.time_s - right_s))
        worst = f"{max(errors_s):.2f} s" if errors_s else ""
        highest = f"{max(wrong_leads):.1f}" if wrong_leads else ""
        wrong = sum(lead >= MIN_LEAD for lead in wrong_leads)
        table.row(kind, str(len(errors_s)), worst, str(wrong), highest, met=not wrong)
    table.finish()


if __name__ == "__main__":
    main()
