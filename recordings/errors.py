"""Refusing input, and showing other people's text safely."""

import unicodedata


class InputError(ValueError):
    """An input or an option cannot be used. The message says why, and what to do."""

    def __init__(self, message: str = "") -> None:
        super().__init__(printable(message))


def printable(text: str) -> str:
    """Escape every character that could control a terminal, break a line or reverse the writing."""
    unseen = ("Cc", "Cf", "Cs", "Zl", "Zp")
    return "".join(ascii(each)[1:-1] if unicodedata.category(each) in unseen else each for each in text)
