"""``tirosdr demo``."""

from pathlib import Path

import click

from tirosdr.cli.options import NOTHING_FOUND, PATH, prepare_kernels, refusing
from tirosdr.registry import link_names


@click.command(short_help="Simulate a short pass of each weather link and decode it.")
@click.option(
    "--output", "-o", type=PATH, default="tirosdr-demo", metavar="DIR", help="Default: ./tirosdr-demo."
)
@click.option("--overwrite", is_flag=True, help="Replace earlier results even if they are not a demo's.")
def demo(output: Path, overwrite: bool) -> None:
    """Simulate a short pass of each weather link and decode it. Needs no file, radio or network."""
    with refusing():
        prepare_kernels()
        from recordings.metadata import Metadata
        from tirosdr.cli.progress import watch
        from tirosdr.cli.summary import summary_lines
        from tirosdr.pipeline.decode import DecodeJob
        from tirosdr.pipeline.pipeline import Pipeline
        from tirosdr.products.folder import Folder, holds_simulation
        from tirosdr.products.plan import ProductPlan
        from tirosdr.simulate.simulation import demo_pass

        simulations = [*map(demo_pass, link_names(only_live=True))]
        paths = [output / simulation.link for simulation in simulations]
        folders = [Folder(path, overwrite or holds_simulation(path)) for path in paths]
        for simulation, folder in zip(simulations, folders, strict=True):
            click.echo(f"Simulating and receiving {simulation.seconds:g} s of {simulation.link.upper()}.")
            craft = simulation.spacecraft
            given = Metadata.from_origin("option", satellite=craft.satellite.name, start=craft.start)
            job = DecodeJob(Pipeline(simulation.recording().knowing(given)), folder, ProductPlan())
            result = watch(job)
            # An invented Earth has no use for a map.
            needs = tuple(filter(None, (entry["location_needs"] for entry in result.report["links"])))
            lines = [line for line in summary_lines(job, result) if not line.endswith(needs)]
            click.echo("\n".join([*lines, ""]))
            if not result.links:
                raise SystemExit(NOTHING_FOUND)
            if job.pipeline.stopped:
                break
        click.echo("The pictures, all of a simulated Earth or beacon, are:")
        for file in (file for folder in folders for file in folder.written if file.parent.name == "pictures"):
            click.echo(f"  {file}")
