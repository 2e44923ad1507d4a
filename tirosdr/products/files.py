"""Every file that is made from one decoded signal."""

import csv
import io
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import BinaryIO

from tirosdr.model import Array, DecodedLink, File, Swath, link_named
from tirosdr.products.folder import Folder
from tirosdr.products.plan import ProductPlan
from tirosdr.products.png import save_png
from tirosdr.products.quick_look import quick_look

WRITERS = 2
CSV_ROWS = 1024


def write_files(folder: Folder, prefix: str, decoded: DecodedLink, plan: ProductPlan) -> None:
    """Write the files. Compression frees the GIL, so other threads write while this one draws."""

    def write(name: str, fill: Callable[[BinaryIO], object]) -> None:
        with folder.creating(prefix + name) as file:
            fill(file)

    with ThreadPoolExecutor(WRITERS) as pool:
        data = [pool.submit(write, *file) for file in _data(decoded, plan)]
        drawn = []
        for file in () if plan.frames_only else _pictures(decoded, plan):
            drawn.append(pool.submit(write, *file))
            if len(drawn) > WRITERS:  # Pictures are large, so few may wait.
                drawn.pop(0).result()
        for writing in data + drawn:
            writing.result()


def _data(decoded: DecodedLink, plan: ProductPlan) -> Iterator[File]:
    """Give the data files, which are written before the pictures in case the disk fills."""
    yield from link_named(decoded.link).data_files(decoded, plan.frames_only)
    for name, image in decoded.images.items():
        swath = decoded.swaths.get(name.partition("_")[0])
        yield f"{name}.png", partial(save_png, pixels=image, bits=swath.count_bits if swath else 10)
    if plan.frames_only:
        return
    for name, columns in decoded.tables.items():
        yield f"tables/{name}.csv", partial(_write_csv, columns=columns)
    yield from decoded.files.items()

    if plan.netcdf:
        from tirosdr.products.netcdf import write_netcdf

        for name, swath in decoded.swaths.items():
            if swath.counts or swath.channels:
                yield f"{name}.nc", partial(write_netcdf, swath=swath, decoded=decoded)


def _pictures(decoded: DecodedLink, plan: ProductPlan) -> Iterator[File]:
    from tirosdr.products.pictures import pictures

    for swath in decoded.swaths.values() if plan.style.composites else ():
        for name, channels in swath.quick_looks.items():
            path = f"pictures/{swath.instrument}_{name}.png"
            yield path, partial(_write_look, swath=swath, channels=channels)
    maps = None
    for name, pixels, composite in pictures(decoded, plan.style):
        yield f"pictures/{name}.png", partial(save_png, pixels=pixels)
        if plan.projections and composite and (geolocation := decoded.geolocations.get(composite.instrument)):
            from tirosdr.products.maps.drawing import Maps

            maps = maps or Maps(geolocation, composite, plan)  # No link has two imagers.
            yield from maps.files(composite)


def _write_look(file: BinaryIO, swath: Swath, channels: tuple[str, str, str]) -> None:
    save_png(file, quick_look(swath, channels))


def _write_csv(file: BinaryIO, columns: dict[str, Array]) -> None:
    def write(rows: Iterable[Iterable[object]]) -> None:
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(rows)
        file.write(text.getvalue().encode())

    write([columns])
    for first in range(0, max(map(len, columns.values()), default=0), CSV_ROWS):
        write(zip(*(column[first : first + CSV_ROWS].tolist() for column in columns.values()), strict=True))
