"""``tirosdr composites``."""

from pathlib import Path

import click

from tirosdr.cli.options import refusing


@click.command()
@click.option(
    "--composites-file",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Check this file, and list its too.",
)
def composites(composites_file: Path | None) -> None:
    """List the pictures that 'decode --composite' can make."""
    with refusing():
        from recordings.errors import printable
        from tirosdr.products.formulas.inputs import needs
        from tirosdr.products.style import load_library, own_file

        library = load_library(composites_file)
        rows = [("Name", "Shows", "From", "Needs", "Also called")]
        for definition in library.definitions.values():
            imagers, others = needs(library, definition)
            title = f"{definition.title} (yours)" if definition.own else definition.title
            lists = ", ".join(imagers) or "none", ", ".join(others), ", ".join(definition.also)
            rows.append((definition.name, title, *lists))
        widths = [max(len(row[column]) for row in rows) for column in range(len(rows[0]))]
        for row in rows:
            click.echo(printable("  ".join(map(str.ljust, row, widths)).rstrip()))
        click.echo(
            f"\nAsk for some with --composite mcir,ndvi or --composite all. Add your own to {own_file()}."
        )
