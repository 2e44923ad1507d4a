"""The edges in a swath, and those that the map says it should have, on one coarse grid of square cells."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from dsp.arrays import Array
from tirosdr.orbit import basemap
from tirosdr.orbit.geolocation import Geolocation

ROW_S = 0.5
CELL_KM = 3.5
NEIGHBOURHOOD = 9
MIN_KM2 = 10  # A smaller island or lake does not fill a cell.


@dataclass(frozen=True)
class EdgeCells:
    """A grid of cells over a swath. Rows are whole numbers of lines, and columns are equally wide."""

    geolocation: Geolocation
    lines_per_row: int
    column_edges: Array  # In pixels.

    @classmethod
    def over(cls, geolocation: Geolocation) -> "EdgeCells":
        across_km = geolocation.across_km
        edges = np.interp(np.arange(0, across_km[-1], CELL_KM), across_km, np.arange(geolocation.pixels))
        return cls(geolocation, max(round(ROW_S / geolocation.scan.line_s), 1), edges)

    @property
    def row_s(self) -> float:
        return self.lines_per_row * self.geolocation.scan.line_s

    @property
    def shape(self) -> tuple[int, int]:
        return self.geolocation.lines // self.lines_per_row, len(self.column_edges) - 1

    def columns_per_deg(self) -> Array:
        """Return how far a roll moves what each column sees."""
        angles_rad = np.interp(
            self.column_edges, np.arange(self.geolocation.pixels), self.geolocation.scan.angles_rad
        )
        return 1 / np.degrees(np.diff(angles_rad))

    def means(self, image: Array) -> Array:
        rows = image[: self.shape[0] * self.lines_per_row].reshape(self.shape[0], self.lines_per_row, -1)
        sums = np.pad(rows.mean(axis=1, dtype=np.float32).cumsum(axis=1, dtype=float), ((0, 0), (1, 0)))
        whole, share = np.divmod(self.column_edges + 0.5, 1)
        left = whole.astype(int)
        at_edges = sums.take(left, axis=1) * (1 - share) + sums.take(left + 1, axis=1) * share
        return (np.diff(at_edges) / np.diff(self.column_edges)).astype(np.float32)


def image_edges(cells: EdgeCells, images: Iterable[tuple[Array, Array]]) -> Array:
    """Return the images' slopes as (image, down or across, row, column), with 0 in gaps.

    A slope counts against those around it, so a faint coast under a clear sky weighs as much as any cloud.
    """
    edges = []
    for image, valid in images:
        slopes = _slopes(cells.means(image))
        if not valid.all():
            slopes *= _blurred(cells.means(valid), 3) > 0.999
        power = np.square(slopes).sum(axis=0)
        edges.append(slopes / np.sqrt(power + _blurred(power, NEIGHBOURHOOD) + 1e-3))
    return np.array(edges, np.float32)


def map_edges(cells: EdgeCells, offset_s: float, margin: int) -> Array:
    """Return the slopes of the land as (down or across, row, column), with ``margin`` more rows each way.

    They are sums of the shores' normals, so no mask of the land has to be drawn.
    """
    rows, columns = cells.shape[0] + 2 * margin, cells.shape[1]
    offsets = replace(cells.geolocation.offsets, time_s=offset_s - margin * cells.row_s)
    geolocation = replace(cells.geolocation, offsets=offsets, lines=rows * cells.lines_per_row)
    line, pixel = geolocation.find(*basemap.coasts(geolocation.region, MIN_KM2, rivers=True))
    column = np.interp(pixel, cells.column_edges, np.arange(columns + 1) - 0.5, np.nan, np.nan)
    points = np.stack([(line + 0.5) / cells.lines_per_row - 0.5, column])
    steps = np.diff(points)
    lengths = np.nan_to_num(np.hypot(*steps))
    pieces = np.ceil(2 * lengths * (lengths < rows / 4)).astype(int)
    step, number = basemap.counted(pieces)
    places = points[:, step] + steps[:, step] * (number + 0.5) / pieces[step]
    inside = ((places >= 0) & (places < [[rows - 1], [columns - 1]])).all(axis=0)
    (top, left), (down, across) = np.divmod(places[:, inside], 1)
    first = (top * columns + left).astype(int)
    corners = np.concatenate([first, first + 1, first + columns, first + columns + 1])
    shares = np.array([(1 - down) * (1 - across), (1 - down) * across, down * (1 - across), down * across])
    along_down, along_across = (steps[:, step] / pieces[step])[:, inside]
    slopes = [np.bincount(corners, (shares * x).ravel(), rows * columns) for x in (along_across, -along_down)]
    return np.array(slopes, np.float32).reshape(2, rows, columns)


def _slopes(values: Array) -> Array:
    """Apply the Sobel operator."""
    padded = np.pad(values, 1, mode="edge")
    down, across = padded[2:] - padded[:-2], padded[:, 2:] - padded[:, :-2]
    return np.stack(
        [down[:, :-2] + 2 * down[:, 1:-1] + down[:, 2:], across[:-2] + 2 * across[1:-1] + across[2:]]
    )


def _blurred(values: Array, size: int) -> Array:
    padded, (rows, columns) = np.pad(values, size // 2, mode="edge"), values.shape
    padded = reduce(np.add, (padded[n : n + rows] for n in range(size)))
    return reduce(np.add, (padded[:, n : n + columns] for n in range(size))) / size**2
