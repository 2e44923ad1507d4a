"""A way in which a link's frames can be shown as a picture. It is a quick look, and not a product."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tirosdr.model import Array, Frame
from tirosdr.orbit.geolocation import Geolocation
from tirosdr.products.geography import Geography
from tirosdr.products.preview.frame_store import Assembler, FrameStore

Planes = Callable[[FrameStore, Array], Array]


@dataclass(frozen=True)
class Map:
    """The geolocation and the lines of the map under a live picture."""

    geography: Geography
    first_row: int  # The frame store's row that is the geolocation's line 0.
    steps: Mapping[str, Array]  # Each overlay's straight steps, as (step, end, row and pixel).
    matched: bool  # Whether the coasts in the picture have set its time.

    @property
    def geolocation(self) -> Geolocation:
        return self.geography.geolocation


@dataclass(frozen=True)
class Renderer:
    """A preview whose contrast has been set."""

    paint: Callable[[Array, int], Array]
    """From rows, and how many columns may be taken as one, to levels as (row, column, 1 or 3), or NaN."""
    limits: Array | None = None  # Black and white, if that is all that was judged.
    note: str = ""
    dark_lines: bool = False

    def is_like(self, other: "Renderer") -> bool:
        if self.limits is None or other.limits is None:
            return False
        return bool((np.abs(self.limits - other.limits) <= 0.04 * (self.limits[1] - self.limits[0])).all())


@dataclass(frozen=True)
class Preview:
    """One way to show a link's frames as a live picture."""

    name: str
    across: str  # The label of the axis along a line.
    width: int
    planes: Planes | None = None
    """Some rows of the picture, as (rows, columns, 1 or 3), with NaN where there is nothing."""
    frames_per_row: int = 1
    slow: bool = False
    """Whether to draw it in another thread. Each of NumPy's calls can wait a millisecond for a busy one."""

    def renderer(self, store: FrameStore, rows: Array, where: Map | None) -> Renderer | None:
        """Set the contrast from a sample of good rows. Return None if they hold nothing."""
        planes = self.planes
        assert planes
        sample = planes(store, rows)[:, :: self.width // 256 + 1]
        if np.isnan(sample).all(axis=(0, 1)).any():
            return None
        limits = np.nanpercentile(sample, [0.5, 99.5], axis=(0, 1)).astype(np.float32)
        limits += np.array([[-1], [1]]) * (1e-5 * np.abs(limits) + 1e-12)  # A dead channel comes out grey.
        return Renderer(lambda rows, _: (planes(store, rows) - limits[0]) / (limits[1] - limits[0]), limits)

    def column_of(self, pixel: Array, pixels: int) -> Array | None:
        """Return the columns of a scan's pixels, or None if the preview does not show that scan."""
        return pixel if pixels == self.width else None


def from_frames(pick: Callable[[Array], Array]) -> Planes:
    def planes(store: FrameStore, rows: Array) -> Array:
        words, present = store.words(rows)
        picked = np.atleast_3d(pick(words))
        result = np.full((len(rows), *picked.shape[1:]), np.nan, np.float32)
        result[present] = picked
        return result

    return planes


class Refilter(NamedTuple):
    """A last stage that works on whole frames, and so can be run again on those that are on the screen."""

    raw_stage: str
    setting: str
    run: Callable[[Sequence[Frame], float], list[Frame]]


class LiveView(NamedTuple):
    """How one link's frames are shown while they come."""

    previews: Sequence[Preview]
    assembler: Callable[[], Assembler] | None = None
    frame_text: tuple[str, Callable[[Frame], str]] | None = None
    """A heading, and a function that describes a frame in one line."""
    refilter: Refilter | None = None
    snr_name: str = "Eb/N0"
