"""A painted chart as GeoTIFF. Nothing is drawn on it, since a GIS has layers of its own."""

from importlib.metadata import version
from typing import BinaryIO

from rasterio import Affine
from rasterio.io import MemoryFile

from dsp.arrays import Array
from tirosdr.products.maps.chart import Chart

FORMAT_VERSION = 1


def write_geotiff(file: BinaryIO, pixels: Array, chart: Chart, description: str) -> None:
    with MemoryFile() as memory:
        with memory.open(
            driver="GTiff",
            height=chart.shape[0],
            width=chart.shape[1],
            count=4,
            dtype="uint8",
            crs=chart.crs,
            transform=Affine(chart.pixel_size, 0, chart.left, 0, -chart.pixel_size, chart.top),
            photometric="RGB",
            alpha="YES",
            tiled=True,
            compress="deflate",
            zlevel=1,
            predictor=2,
        ) as dataset:
            tags = {
                "TIFFTAG_IMAGEDESCRIPTION": description,
                "TIFFTAG_SOFTWARE": f"tirosdr {version('tirosdr')}",
            }
            dataset.update_tags(**tags, format_version=FORMAT_VERSION)
            for top in range(0, len(pixels), 256):
                strip = pixels[top : top + 256].transpose(2, 0, 1)
                dataset.write(strip, window=((top, top + strip.shape[1]), (0, chart.shape[1])))
        file.write(memory.getbuffer())
