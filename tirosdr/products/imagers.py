"""Which band each channel of an imager is, from ``data/imagers.toml``, and what else a formula can name."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np

from frames.frame import Array
from tirosdr.model.catalogue import DATA

BANDS = {
    "vis": "0.6 µm",
    "nir": "0.9 µm",
    "swir": "1.6 µm",
    "mir": "3.7 µm",
    "ir": "11 µm",
    "ir12": "12 µm",
}
SOLAR = ("vis", "nir", "swir")
"""These are reflectances from 0 to 1, and the others are in K."""
VIDEOS = ("a", "b")
GEOGRAPHY = ("cos_sun", "latitude", "land", "land_near", "marble", "shallows")
CHANNELS = tuple(f"ch{name}" for name in ("1", "2", "3", "3a", "3b", "4", "5", "6"))
INPUTS = (*BANDS, *VIDEOS, *GEOGRAPHY, *CHANNELS, "slant", "raw_solar")
SECOND_RADIATION_UM_K = 14388
COLDEST_K = 175


@dataclass(frozen=True)
class Imager:
    name: str
    title: str
    by_day: list[str]
    by_night: list[str]
    at_dusk: list[str]
    channels: Mapping[str, Mapping[str, Any]]
    at_best: list[str] | None = None
    """The channels that a pass can be hoped to have, if not all."""
    raw_solar: bool = False
    """Whether its solar channels may not even be linear."""

    def band_of(self, channel: str) -> str:
        return self.channels[channel]["band"]

    def usual_table(self, channel: str, one_gain: bool = False) -> Array:
        """What each ten-bit count most often means."""
        return self._tables[channel, one_gain]

    def usual_counts(self, channel: str, values: Array) -> Array:
        """The reverse."""
        known, counts = np.unique(self.usual_table(channel), return_index=True)
        return np.interp(values, known, counts)

    @cached_property
    def _tables(self) -> dict[tuple[str, bool], Array]:
        return {
            (name, one_gain): _usual_table(channel, one_gain).astype(np.float32)
            for name, channel in self.channels.items()
            for one_gain in (False, True)
        }


def _usual_table(channel: Mapping[str, Any], one_gain: bool) -> Array:
    counts = np.arange(1024)
    if "reflectance" in channel:
        known, values = np.array(channel["reflectance"])[[0, -1] if one_gain else slice(None)].T
        below_black = np.minimum(counts - known[0], 0) * values[1] / (known[1] - known[0])
        return np.interp(counts, known, values) + below_black
    scale_k, (known, known_k) = SECOND_RADIATION_UM_K / channel["microns"], np.array(channel["kelvin"]).T
    first, second, least = 1 / np.expm1(scale_k / np.append(known_k, COLDEST_K))
    radiance = first + (counts - known[0]) * (second - first) / (known[1] - known[0])
    return scale_k / np.log1p(1 / np.maximum(radiance, least))


@cache
def imagers() -> dict[str, Imager]:
    tables = tomllib.loads((DATA / "imagers.toml").read_text(encoding="utf-8"))["imagers"]
    return {
        name: Imager(name, **tables.get(table.pop("like", ""), {}) | table) for name, table in tables.items()
    }
