"""``tirosdr info``."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from tirosdr.cli.options import NOTHING_FOUND, PATH, prepare_kernels, refusing
from tirosdr.cli.request import InputRequest, input_options

if TYPE_CHECKING:
    from tirosdr.pipeline.decode import DecodeJob
    from tirosdr.pipeline.results import Result


@click.command(short_help="Show what a recording holds, and where each fact came from.")
@click.argument("file", type=PATH)
@click.option("--waterfall", type=PATH, metavar="FILE.png", help="Save the spectrum over time as a picture.")
@click.option("--json", "as_json", is_flag=True, help="Print what report.json would hold.")
@input_options
@click.option("--overwrite", is_flag=True, help="Replace the waterfall if it exists.")
def info(file: Path, waterfall: Path | None, as_json: bool, overwrite: bool, **described: Any) -> None:
    """Show what FILE is, which links it holds, and where each fact came from.

    It reads the file as 'decode' does and has the same exit status, but writes no results.
    """
    with refusing():
        prepare_kernels()
        import json

        from recordings.errors import InputError
        from tirosdr.cli.progress import watch
        from tirosdr.cli.summary import fact_sheet
        from tirosdr.pipeline.decode import SPECTROGRAM_ROWS, DecodeJob
        from tirosdr.pipeline.inputs import Stored
        from tirosdr.pipeline.pipeline import Pipeline
        from tirosdr.products.plan import ProductPlan
        from tirosdr.products.waterfall import ROWS

        request = InputRequest(**described)
        if waterfall:
            _check_place(waterfall, file, overwrite)
        opened = request.opener()(file)
        if waterfall and isinstance(opened, Stored):
            raise InputError(
                f"{file} holds {opened.kind} and no samples, so it has no waterfall. Leave that out."
            )
        plan = ProductPlan(frames_only=True, catalogue=request.catalogue())
        job = DecodeJob(Pipeline(opened, request.link), None, plan, ROWS if waterfall else SPECTROGRAM_ROWS)
        result = watch(job)
        click.echo(json.dumps(result.report, indent=2) if as_json else "\n".join(fact_sheet(result.report)))
        if waterfall:
            _save_waterfall(waterfall, job, result)
    if not result.links:
        raise SystemExit(NOTHING_FOUND)


def _check_place(picture: Path, file: Path, overwrite: bool) -> None:
    from recordings.errors import InputError
    from tirosdr.products.folder import is_same_file

    if picture.suffix.lower() != ".png" or is_same_file(file, picture):
        raise InputError(f"The waterfall needs a name of its own that ends in .png, not {picture}.")
    if picture.exists() and not overwrite:
        raise InputError(f"{picture} exists. Choose another name, or add --overwrite.")


def _save_waterfall(path: Path, job: "DecodeJob", result: "Result") -> None:
    from recordings.errors import InputError, printable
    from tirosdr.common.files import atomic_file
    from tirosdr.products.png import save_png
    from tirosdr.products.waterfall import waterfall

    if not len(job.spectrogram.power):
        raise InputError(f"{job.pipeline.input.name} is too short for a waterfall.")
    entries = zip(result.links, result.report["links"], strict=True)
    marks = {name.upper(): sum(entry["carrier_hz"]) / 2 for name, entry in entries if entry["carrier_hz"]}
    path.parent.mkdir(parents=True, exist_ok=True)
    with atomic_file(path) as file:
        save_png(file, waterfall(job.spectrogram, job.pipeline.input.metadata.frequency_hz, marks))
    click.echo(printable(f"Wrote {path}"), err=True)
