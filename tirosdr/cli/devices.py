"""``tirosdr devices``."""

import shlex

import click

from tirosdr.cli.options import NOTHING_FOUND, refusing


@click.command(short_help="List the radios, with their rates and gains.")
@click.argument("device", required=False)
def devices(device: str | None) -> None:
    """List the radios that are plugged in, with their rates and gains.

    DEVICE narrows the search, as in driver=airspy, or names a server, as in rtl_tcp://HOST:PORT.
    The exit status is 0 if a radio can be used, 1 if none can, and 2 if DEVICE is unusable or SoapySDR is
    missing.
    """
    with refusing():
        from sdr.devices import NoRadioError, list_radios

        try:
            radios = list_radios(device)
        except NoRadioError as error:
            click.echo(str(error))
            raise SystemExit(NOTHING_FOUND) from None
        for radio in radios:
            click.echo(f"{radio.label}\n  --device {shlex.quote(radio.device)}")
            if radio.problem:
                click.echo(f"  {radio.problem}")
                continue
            if radio.tuning_hz:
                click.echo(f"  Tuning:   {radio.tuning_text}")
            click.echo(f"  Rates:    {radio.rates_text}")
            click.echo(f"  Gains:    {radio.gains_text}")
            click.echo(f"  Bias tee: {'with --bias-tee, if one is fitted' if radio.has_bias_tee else 'none'}")
    if all(radio.problem for radio in radios):
        raise SystemExit(NOTHING_FOUND)
