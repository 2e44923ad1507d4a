"""``tirosdr demo``."""

from pathlib import Path
from typing import Annotated

import typer

from tirosdr.cli.options import NOTHING_FOUND, refusing


def demo(
    output: Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="Where to write.")] = Path(
        "tirosdr-demo"
    ),
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace earlier results even if they are not a demo's.")
    ] = False,
) -> None:
    """Simulate a short pass of each link and decode it. Needs no file, radio or network."""
    with refusing():
        from tirosdr.cli.progress import watch
        from tirosdr.cli.summary import summarise
        from tirosdr.decoders.reception import Hints
        from tirosdr.decoding import Decoding
        from tirosdr.products.folder import Folder, holds_simulation
        from tirosdr.simulate.simulation import DEMO_PASSES

        paths = [output / simulation.link for simulation in DEMO_PASSES]
        folders = [Folder(path, overwrite or holds_simulation(path)) for path in paths]
        for simulation, folder in zip(DEMO_PASSES, folders, strict=True):
            typer.echo(f"Simulating and receiving {simulation.seconds:g} s of {simulation.link.upper()}.")
            craft = simulation.spacecraft
            decoding = Decoding(simulation.recording(), folder, hints=Hints(craft.satellite, craft.start))
            result = watch(decoding)
            summarise(decoding, result)
            typer.echo()
            if not result.links:
                raise typer.Exit(NOTHING_FOUND)
            if decoding.stopped:
                break
        typer.echo("The pictures, all of a simulated Earth or beacon, are:")
        for file in (file for folder in folders for file in folder.written if file.parent.name == "pictures"):
            typer.echo(f"  {file}")
