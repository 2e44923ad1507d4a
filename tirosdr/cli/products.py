"""The options that say what to make of a pass, for every command that decodes one."""

from functools import wraps
from typing import Any, cast

from click import option

from tirosdr.cli.options import PATH, number
from tirosdr.cli.request import Command

OFFSETS = ("time_s", "roll_deg", "pitch_deg", "yaw_deg")
PICTURE_OPTIONS = [
    option(
        "--composite",
        "composites",
        multiple=True,
        metavar="NAME",
        help="Make this, or 'all', or 'default' too. See 'tirosdr composites'.",
    ),
    option("--composites-file", type=PATH, metavar="FILE", help="Your own composites, as TOML."),
    option("--overlay", metavar="LIST", help="Some of coasts,borders,grid, or none. Default: all three."),
]
_OPTIONS = [
    option(
        "--tle", type=PATH, multiple=True, metavar="FILE", help="Orbits, as TLE or OMM. Default: the store."
    ),
    option(
        "--time-offset", "time_s", type=number, metavar="S", help="Add to the clock. Default: by the coasts."
    ),
    option("--roll", "roll_deg", type=number, metavar="DEG", help="The view is this far to the left."),
    option("--pitch", "pitch_deg", type=number, metavar="DEG", help="The view is this far ahead."),
    option("--yaw", "yaw_deg", type=number, metavar="DEG", help="The scan is turned this far clockwise."),
    *PICTURE_OPTIONS,
    option(
        "--projection",
        "projections",
        multiple=True,
        metavar="NAME",
        help="Also make maps: equirectangular, mercator, stereographic or auto.",
    ),
    option("--geotiff", is_flag=True, help="Also write each map as a GeoTIFF."),
    option("--netcdf", is_flag=True, help="Also write each instrument's calibrated values as CF NetCDF."),
]


def product_options(command: Command) -> Command:
    """Add the options, which reach the command as one argument, ``products``."""

    @wraps(command)
    def gathered(**given: Any) -> Any:
        from tirosdr.products.plan import ProductOptions

        offsets = {name: value for name in OFFSETS if (value := given.pop(name)) is not None}
        chosen = {name: given.pop(name) for name in ProductOptions.__annotations__ if name != "offsets"}
        return command(products=ProductOptions(offsets=offsets, **chosen), **given)

    for add in reversed(_OPTIONS):
        gathered = add(gathered)
    return cast(Command, gathered)
