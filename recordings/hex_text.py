"""Frames written as hexadecimal text, one to a line, perhaps after a time or a number."""

import re

from recordings.text import MOST_LINE_LETTERS

MOST_LEADING_FIELDS = 3
_SEPARATORS = re.compile(r"""[\s,;|"'\[\]\ufeff\u200b]+""")
_BYTES = re.compile(r"(?:(?:0x)?[0-9a-f]{1,2} )+", re.IGNORECASE)


def hex_frame(line: str, size: int) -> bytes | None:
    """The frame that ends this line, with or without anything between its bytes."""
    fields = [field for field in _SEPARATORS.split(line[:MOST_LINE_LETTERS]) if field]
    if 0 <= len(fields) - size <= MOST_LEADING_FIELDS and _BYTES.fullmatch(" ".join(fields[-size:]) + " "):
        return bytes(int(field, 16) for field in fields[-size:])
    if 0 <= len(fields) - 1 <= MOST_LEADING_FIELDS:
        digits = fields[-1].lower().removeprefix("0x").replace(":", "").replace("-", "")
        if re.fullmatch(f"[0-9a-f]{{{2 * size}}}", digits):
            return bytes.fromhex(digits)
    return None


def is_blank(line: str) -> bool:
    """Also a comment, or a spreadsheet's empty row."""
    return not _SEPARATORS.sub("", line) or line.lstrip().startswith("#")
