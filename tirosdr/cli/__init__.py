"""The ``tirosdr`` command. Each command imports what it needs when it runs, so that help is instant."""

import gc
import os
import sys
from typing import Annotated

import typer

from tirosdr.cli.decode import decode
from tirosdr.cli.demo import demo
from tirosdr.cli.settings import settings
from tirosdr.cli.simulate import simulate

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (decode, demo, simulate, settings):
    app.command()(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        typer.echo(f"tirosdr {version('tirosdr')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version.")
    ] = False,
) -> None:
    """Receive NOAA's HRPT, DSB and APT links from recordings. Try 'tirosdr demo' first."""


def main() -> None:
    # Our matrices are tiny, and idle BLAS threads spin on the cores that the receiver needs.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # A file name need not fit the terminal's encoding.
            stream.reconfigure(errors="backslashreplace")
    # Imports make a million objects and no garbage. Looking through them, also at exit, is a tenth of a run.
    gc.set_threshold(200_000)
    try:
        app(prog_name="tirosdr")
    finally:
        gc.freeze()
