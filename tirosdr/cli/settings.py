"""``tirosdr settings``."""

import click

from tirosdr.cli.options import positive, prepare_kernels, refusing


@click.command()
@click.argument("link", required=False)
@click.option("--rate", type=positive, metavar="HZ", help="The sample rate, which some ranges follow.")
def settings(link: str | None, rate: float | None) -> None:
    """List what 'decode --set' can change. The defaults suit almost every recording."""
    with refusing():
        prepare_kernels()
        from tirosdr.model import radio_link, radio_links
        from tirosdr.pipeline.receiver import Receiver

        links = [radio_link(link)] if link else [*radio_links().values()]
        fitting = [known for known in links if not (rate and known.objection(rate, audio=False))]
        for known in fitting or links:
            rate_hz = rate or known.default_rate_hz
            receiver = Receiver(known.name, rate_hz)
            click.echo(f"{known.name.upper()} at {rate_hz:,.0f} Hz")
            for name, setting in receiver.settings.items():
                click.echo(f"  {name}={setting.default:g}  ({setting.range_text})\n      {setting.help}")
