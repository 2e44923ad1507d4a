"""A program that was written against a release must work with every later one.

``offered.txt`` only grows. Add to it whatever is new, and is meant to stay.
"""

import inspect
from dataclasses import fields
from pathlib import Path

import click

import tirosdr
from gui.command import command
from tirosdr.cli import app
from tirosdr.model import RadioLink, all_links

PROMISED = Path(__file__).with_name("offered.txt").read_text().splitlines()


def flags(command, path):
    yield path
    options = (each for each in command.params if isinstance(each, click.Option) and not each.hidden)
    yield from (f"{path} {flag}" for each in options for flag in each.opts + each.secondary_opts)
    for name, inner in getattr(command, "commands", {}).items():
        yield from flags(inner, f"{path} {name}")


def arguments(function, name):
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        by_place = "" if each.kind == each.KEYWORD_ONLY else f" at {place}"
        yield f"{name}({each.name}{'' if each.default is each.empty else '='}){by_place}"


def offered():
    yield from (*flags(app, "tirosdr"), *flags(command, "tirosdr-gui"))
    yield from (f"tirosdr.{name}" for name in tirosdr.__all__)
    yield from (*arguments(tirosdr.decode, "decode"), *arguments(tirosdr.Receiver, "Receiver"))
    yield from (f"Frame.{field.name}" for field in fields(tirosdr.Frame))
    receiver = tirosdr.Receiver("dsb", 48e3)
    for name in ("process", "stream", "flush", "set", "tap"):
        yield f"Receiver.{name}"
        yield from arguments(getattr(receiver, name), f"Receiver.{name}")
    for name, link in all_links().items():
        yield f"--link {name}"
        if isinstance(link, RadioLink):
            settings = tirosdr.Receiver(name, link.default_rate_hz).settings
            yield from (f"--link {name} --set {setting}" for setting in settings)


def test_all_that_was_offered_still_is_and_nothing_is_offered_unawares():
    assert sorted(offered()) == sorted(PROMISED)
