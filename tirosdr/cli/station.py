"""``tirosdr station``."""

import os
from contextlib import ExitStack, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING

import click

from tirosdr.cli.options import PATH, prepare_kernels, refusing

if TYPE_CHECKING:
    from tirosdr.station.config import Config


@click.command(short_help="Receive every pass unattended, and keep a gallery.")
@click.argument("path", type=PATH, metavar="CONFIG.toml")
@click.option("--check", is_flag=True, help="Only check the configuration, and show the next day's passes.")
def station(path: Path, check: bool) -> None:
    """Wait for passes, receive and decode each, and keep a gallery page, until Ctrl-C or SIGTERM.

    One line is enough to receive Meteor-M's LRPT with the only radio, into the folder 'passes':

    \b
        location = "48.85, 2.35"

    docs/using/station.md has the other keys. The exit status is 2 if the configuration is unusable.
    """
    with refusing(), ExitStack() as stack:
        prepare_kernels()
        from recordings.errors import InputError
        from tirosdr.cli.progress import stopped_by_signals
        from tirosdr.station.archive import claimed
        from tirosdr.station.config import read_config
        from tirosdr.station.gallery import INDEX
        from tirosdr.station.running import Station

        config = read_config(path)
        if check:
            _show(config)
            return
        try:
            stack.enter_context(claimed(config.output))
        except InputError as error:
            raise InputError(f"{path}: output: {error}") from None
        running = Station(config, _log)
        with stopped_by_signals(running.stop):
            _log(f"Station at {config.place}. The gallery is {config.output / INDEX}. Ctrl-C stops it.")
            running.run()


def _show(config: "Config") -> None:
    from recordings.errors import printable
    from tirosdr.station.schedule import schedule

    plan = schedule(config.targets, config.place, datetime.now(UTC), config.orbit_files)
    lines = [f"The configuration is sound. Passes over {config.place} will go to {config.output}."]
    lines += [f"  {slot}" for slot in plan.slots]
    lines += [f"  {slot.left_out}" for slot in plan.dropped]
    lines += [f"Note: {note}" for note in plan.notes]
    lines += ["The station downloads orbits when it runs."] if plan.notes and config.orbits_url else []
    click.echo("\n".join(map(printable, lines)))


def _log(text: str) -> None:
    from recordings.errors import printable

    # systemd's journal has times of its own.
    stamp = "" if "JOURNAL_STREAM" in os.environ else f"{datetime.now(UTC):%Y-%m-%d %H:%M:%SZ} "
    with suppress(OSError):  # A log on a full disk must not cost a pass.
        click.echo(stamp + printable(text))
