"""Refusing input, and showing other people's text safely."""

import unicodedata


class InputError(ValueError):
    """An input or an option cannot be used. The message says why, and what to do."""

    def __init__(self, message: str = "") -> None:
        super().__init__(printable(message))


def printable(text: str) -> str:
    """The text with escapes for whatever could steer a terminal, break a line or turn the writing round."""
    return "".join(
        ascii(letter)[1:-1] if unicodedata.category(letter) in ("Cc", "Cf", "Cs", "Zl", "Zp") else letter
        for letter in text
    )
