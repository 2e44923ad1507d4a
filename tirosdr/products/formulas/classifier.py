"""The classifier of cloud, land, sea and desert, which formulas call as ``classify(NAME)``.

Cloud is what is colder than the warmest ground nearby, or brighter than the usual ground. Each class uses
the map and the thermal band if the pass has them. Values are float32, with NaN for what is not known.
"""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from dsp.arrays import Array
from tirosdr.products.formulas.functions import NONE, fill, mix, only, smooth, stretch
from tirosdr.products.formulas.parsing import parse


class Scene(Protocol):
    """One patch of a pass, as the classifier sees it."""

    def __getitem__(self, name: str) -> Array:
        """Return a band, a term of ``composites.toml``, or a class."""

    def has(self, name: str) -> bool: ...

    def regional(self, measure: Callable[["Scene"], Array], percent: float) -> Array:
        """Return a percentile of the measure over the region around each pixel."""


def rough_chill(scene: Scene) -> Array:
    """Return how many kelvin colder than the ground a pixel is, without telling land from sea."""
    ground_k = scene.regional(lambda s: s["kelvin"], 80) - 2
    return np.maximum(ground_k, _coldest_ground_k(scene)) - scene["kelvin"]


def chill(scene: Scene) -> Array:
    """Return how many kelvin colder than the clear ground a pixel is."""
    if not scene.has("land"):
        return scene["classify.rough_chill"]
    sea_k = np.maximum(scene.regional(lambda s: only(s["kelvin"], s["land_near"] < 0.1), 92), 270)
    land_k = scene.regional(lambda s: only(s["kelvin"], s["land_near"] > 0.9), 80) - 3
    ground_k = mix(sea_k, np.maximum(land_k, _coldest_ground_k(scene)), scene["land"])
    return fill(ground_k - scene["kelvin"], lambda: scene["classify.rough_chill"])


def bare(scene: Scene) -> Array:
    """Return the share of desert. Small clouds have its colour, but are cool and lie over dark ground."""
    red, near = scene["red"], scene["near"]
    plants = scene.regional(lambda s: only(s["red"], s["growth"] > 0.03), 20) if scene.has("growth") else NONE
    usual_red = fill(plants, 0.1)
    not_cloud = like_its_land = smooth(red, 2 * usual_red + 0.08, 1.6 * usual_red)
    if scene.has("celsius"):
        warm = np.maximum(like_its_land * smooth(scene["celsius"], 2, 18), smooth(scene["celsius"], 22, 30))
        not_cloud = fill(warm * smooth(scene["classify.rough_chill"], 14, 4), like_its_land)
    barren = smooth(red / np.maximum(near, 0.01), 0.24, 0.72) * smooth(red, 0.04, 0.2)
    return barren * smooth(red, 0.62, 0.42) * not_cloud


def ground(scene: Scene) -> Array:
    """Return the usual reflectance of cloud-free land in the region."""

    def of_open_land(s: Scene) -> Array:
        is_open = (s["land_near"] > 0.9 if s.has("land") else s["near"] > 0.1) & (s["near"] < 0.5)
        return only(s["near"], is_open & (s["chill"] < 3) if s.has("chill") else is_open)

    return fill(np.clip(scene.regional(of_open_land, 55), 0.14, 0.48), 0.25)


def on_land(scene: Scene) -> Array:
    """Return the share of land: by the map, or else by plants, or else by being warmer than the sea."""
    near = scene["near"]
    not_dark, share = smooth(near, 0.04, 0.09), NONE
    if scene.has("land"):
        land, usual = scene["land"], scene["classify.ground"]
        shore = smooth(scene["land_near"], 0.02, 0.3) * _by_chill(scene, lambda k: smooth(k, 5, 0), 1)
        shore = shore * smooth(near, usual + 0.14, usual + 0.06)
        share = np.maximum(np.maximum(land, shore) * not_dark, land * smooth(scene["land_near"], 0.8, 1))
    if scene.has("growth"):
        share = fill(share, lambda: not_dark * smooth(scene["growth"], 0, 0.03))
    if scene.has("chill"):
        share = fill(share, lambda: not_dark * (1 - _at_sea(scene) * smooth(_sea_chill(scene), 0, 3)))
    return share


def map_cloud(scene: Scene) -> Array:
    """Return the share of cloud by day, from one solar band and the map."""
    near, land = scene["near"], scene["land"]
    over_land = scene["classify.ground"] * _by_chill(scene, lambda k: mix(1.25, 0.5, smooth(k, 2, 22)), 1.1)
    under = mix(0.025, over_land, scene["classify.on_land"])
    cloud = 1 - (1 - stretch(near, under, np.maximum(under + 0.2, 0.62)) ** 0.8) ** 1.6
    # What is bright over the sea, and no colder than it, is mostly the Sun's glint.
    no_glint = np.maximum(land, smooth(near, 0.3, 0.15))
    return only(cloud, land > -1) * _by_chill(
        scene, lambda k: mix(0.6, 1, np.maximum(no_glint, smooth(k, 0.5, 4))), 1
    )


def guessed_cloud(scene: Scene) -> Array:
    """Return the share of cloud by day, from one solar band and a thermal one."""
    near = scene["near"]
    cool = smooth(_sea_chill(scene) + 20 * np.maximum(near - scene["classify.ground"], 0), 0, 7)
    return np.maximum(cool * stretch(near, 0.03, 0.35) ** 0.7, smooth(near, 0.4, 0.58))


def red_cloud(scene: Scene) -> Array:
    """Return the share of cloud by day, from two solar bands."""
    clear = mix(0.03, 0.09, smooth(scene["growth"], 0, 0.1))
    return stretch(scene["red"], clear, 0.5) ** 0.7 * (1 - smooth(scene["classify.bare"], 0, 0.3))


def _coldest_ground_k(scene: Scene) -> Array:
    """Under a wide overcast, only the latitude says how warm the ground must be."""
    return fill(np.maximum(289 - 0.009 * scene["latitude"] ** 2, 245) if scene.has("latitude") else NONE, 262)


def _by_chill(scene: Scene, judge: Callable[[Array], Array], otherwise: float) -> Array:
    return fill(judge(scene["chill"]) if scene.has("chill") else NONE, otherwise)


def _at_sea(scene: Scene) -> Array:
    return smooth(scene.regional(lambda s: s["near"], 12), 0.13, 0.06)


def _sea_chill(scene: Scene) -> Array:
    """At sea, the chill is also measured from the dark water of the region."""
    water_k = scene.regional(lambda s: only(s["kelvin"], s["near"] < 0.05), 70)
    below_water = np.maximum(scene["chill"], water_k + 4 - scene["kelvin"])
    return fill(mix(scene["chill"], below_water, _at_sea(scene)), scene["chill"])


CLASSES = {
    f"classify.{function.__name__}": (function, parse(needs))
    for function, needs in (
        (rough_chill, "kelvin"),
        (chill, "kelvin"),
        (bare, "red * near"),
        (ground, "near"),
        (on_land, "first(near * land * land_near, growth, near * kelvin)"),
        (map_cloud, "near * land * land_near"),
        (guessed_cloud, "near * kelvin"),
        (red_cloud, "growth"),
    )
}
"""Each class's function, and a formula that needs the same inputs as the function does."""
