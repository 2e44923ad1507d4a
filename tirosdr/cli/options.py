"""Reading the values of options, and turning refusals into messages and exit statuses."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime

import typer

NOTHING_FOUND = 1
UNUSABLE = 2
_NUMBER = re.compile(r"\s*(.+?)\s*([kmg]?)(?:hz|sps|s/s)?\s*", re.IGNORECASE)
_SCALES = {"": 1, "k": 1e3, "m": 1e6, "g": 1e9}


def number(text: str) -> float:
    """``2400000``, ``2.4e6``, ``2.4M`` and ``2.4 Msps`` are the same."""
    match = _NUMBER.fullmatch(str(text))
    try:
        value = round(float(match[1]) * _SCALES[match[2].lower()], 9) if match else math.nan
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise typer.BadParameter(f"'{text}' is not a number such as 2400000, 2.4e6 or 2.4M.")
    return value


def positive(text: str) -> float:
    if (value := number(text)) <= 0:
        raise typer.BadParameter(f"'{text}' is not above zero.")
    return value


def moment(text: str) -> datetime:
    try:
        return datetime.fromisoformat(text.strip().upper())
    except ValueError:
        raise typer.BadParameter(f"'{text}' is not a time such as 2024-06-21T09:30:00Z.") from None


def pair(text: str, separator: str, form: str) -> tuple[str, str]:
    first, found, second = text.partition(separator)
    if not found:
        raise typer.BadParameter(f"'{text}' is not of the form {form}.")
    return first.strip(), second.strip()


@contextmanager
def refusing() -> Iterator[None]:
    """Whatever the user can mend ends in one line, not in a traceback."""
    from recordings.recording import InputError

    try:
        yield
    except InputError as error:
        typer.echo(f"Error: {error}", err=True)
        raise typer.Exit(UNUSABLE) from None
    except BrokenPipeError:
        raise
    except OSError as error:
        typer.echo(
            f"Error: cannot write {error.filename or 'the output'}: {error.strerror or error}.", err=True
        )
        raise typer.Exit(UNUSABLE) from None
