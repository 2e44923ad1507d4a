"""``tirosdr merge``."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click
from click import option

from tirosdr.cli.options import NOTHING_FOUND, PATH, positive, prepare_kernels, refusing

if TYPE_CHECKING:
    from tirosdr.products.maps.merging import Merger
    from tirosdr.products.plan import ProductPlan


@click.command(short_help="Put several decoded passes on one map.")
@click.argument("folders", type=PATH, nargs=-1, required=True, metavar="FOLDER...")
@option("--output", "-o", type=PATH, default="merged.png", metavar="FILE.png", help="Default: ./merged.png.")
@option("--composite", metavar="NAME", help="See 'tirosdr composites'. Default: colour, or with night, mcir.")
@option("--composites-file", type=PATH, metavar="FILE", help="Your own composites, as TOML.")
@option("--overlay", metavar="LIST", help="Some of coasts,borders,grid, or none. Default: all three.")
@option("--projection", default="auto", metavar="NAME", help="equirectangular, mercator or stereographic.")
@option("--resolution", "pixel_km", type=positive, metavar="KM", help="Default: that of the finest pass.")
@option("--geotiff", is_flag=True, help="Also write FILE.tif.")
@option(
    "--tle", type=PATH, multiple=True, metavar="FILE", help="Orbits. Default: those they were decoded with."
)
@option("--coefficients", type=PATH, metavar="FILE", help="Your own satellites or calibration, as TOML.")
@option("--overwrite", is_flag=True, help="Replace the map if it exists.")
def merge(
    folders: tuple[Path, ...],
    output: Path,
    composite: str | None,
    composites_file: Path | None,
    overlay: str | None,
    projection: str,
    pixel_km: float | None,
    geotiff: bool,
    tle: tuple[Path, ...],
    coefficients: Path | None,
    overwrite: bool,
) -> None:
    """Put several passes on one map. Each FOLDER holds results of 'decode', 'receive' or the station.

    A pass that cannot be used is left out, with the reason. The exit status is 1 if that leaves none.
    """
    with refusing():
        prepare_kernels()
        from recordings.errors import printable
        from tirosdr.common.files import atomic_file
        from tirosdr.common.units import plural
        from tirosdr.model import Catalogue
        from tirosdr.products.maps.merging import Merger
        from tirosdr.products.plan import ProductOptions, projection_named

        projection = projection_named(projection)
        names = [composite] if composite else []
        products = ProductOptions(
            tle, composites=names, composites_file=composites_file, overlay=overlay, geotiff=geotiff
        )
        plan = products.plan(Catalogue.with_file(coefficients))
        merger = Merger(plan.style)
        folders = (*{folder.resolve(): folder for folder in folders}.values(),)
        _check_places(folders, output, geotiff, overwrite)

        reasons = {str(folder): _add(merger, folder, plan) for folder in folders}
        used = {layer.source for layer in merger.layers}
        for source, reason in reasons.items():
            if source not in used:
                click.echo(printable(f"Left out {source}. {reason}"))
        if not used:
            click.echo("No pass is left to merge.")
            raise SystemExit(NOTHING_FOUND)
        chart = merger.chart(projection, pixel_km)
        output.parent.mkdir(parents=True, exist_ok=True)
        for suffix, fill in merger.files(chart, geotiff):
            path = output if suffix == ".png" else output.with_suffix(suffix)
            with atomic_file(path) as file:
                fill(file)
            passes = plural(len(merger.layers), "pass", "es")
            size = f"{chart.shape[1]} by {chart.shape[0]} pixels of {chart.pixel_km:.1f} km"
            click.echo(printable(f"Wrote {path}: {passes}, {chart.projection}, {size}."))


def _check_places(folders: Sequence[Path], output: Path, geotiff: bool, overwrite: bool) -> None:
    from recordings.errors import InputError
    from tirosdr.products.folder import Folder

    if output.suffix.lower() != ".png":
        raise InputError(f"The map needs a name that ends in .png, not {output}.")
    if missing := next((folder for folder in folders if not folder.exists()), None):
        raise InputError(f"There is no {missing}. Name folders that 'tirosdr decode' wrote.")
    results = Folder(output.parent, overwrite=True)
    for path in [output, output.with_suffix(".tif")] if geotiff else [output]:
        if results.holds(path) or path.is_dir():
            raise InputError(f"{path} is a folder, or one of a pass's results. Choose another name with -o.")
        if path.exists() and not overwrite:
            raise InputError(f"{path} exists. Choose another name with -o, or add --overwrite.")


def _add(merger: "Merger", folder: Path, plan: "ProductPlan") -> str:
    """Return the reason to give if the pass turns out to be of no use."""
    from recordings.errors import InputError, printable
    from recordings.metadata import Metadata
    from tirosdr.pipeline.decode import DecodeJob
    from tirosdr.pipeline.inputs import open_input
    from tirosdr.pipeline.pipeline import Pipeline

    click.echo(printable(f"Reading {folder}"), err=True)
    try:
        result = DecodeJob(Pipeline(open_input(folder, Metadata(), None)), None, plan).run()
    except InputError as error:
        return str(error)
    reasons = [entry["location_needs"] for entry in result.report["links"] if entry["location_needs"]]
    for decoded in result.links.values():
        if decoded.geolocations:
            reasons += merger.add(str(folder), decoded)
    return " ".join(reasons) or "It holds no picture from an imager."
