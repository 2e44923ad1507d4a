"""Text in the ways that people save it."""

import codecs
import re
from collections.abc import Iterable, Iterator

MAX_LINE_LETTERS = 1 << 16
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_LINE_END = re.compile(r"\r\n|\r|\n")
_PLAIN = re.compile(r"[ -~\t\r\n]")
_CONTROL = re.compile(r"[\0-\x08\x0e-\x19\x7f]")
MAX_LEADING_FIELDS = 3
_SEPARATORS = re.compile(r"""[\s,;|"'\[\]\ufeff\u200b]+""")
_BYTES = re.compile(r"(?:(?:0x)?[0-9a-f]{1,2} )+", re.IGNORECASE)


def encoding_of(head: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    # UTF-16 without a mark shows in the zero byte of every plain letter.
    even, odd = head[0:200:2], head[1:200:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > len(even) / 2 > odd.count(0) else "utf-8-sig"


def decoded(data: bytes) -> str:
    """Decode text. Letters of an unknown code page become U+FFFD, which harms nothing that we read."""
    return data.decode(encoding_of(data), "replace")


def is_text(head: bytes) -> bool:
    text = decoded(head[:4096])
    plain = len(_PLAIN.findall(text)) > 0.8 * len(text) or (
        "\ufffd" not in text[:-1] and len(text.split()) > 3
    )
    # Quiet 16-bit samples can pass for one endless line of UTF-16.
    lined = encoding_of(head) not in ("utf-16-le", "utf-16-be") or "\n" in text or "\r" in text
    return plain and lined and not _CONTROL.search(text)


def lines(blocks: Iterable[bytes], encoding: str) -> Iterator[str]:
    """Give the lines of a text. A very long line is cut, so that it cannot fill the memory."""
    rest = ""
    for text in codecs.iterdecode(blocks, encoding, "replace"):
        text = rest + text
        # A carriage return may yet be followed by its line feed.
        *whole, rest = _LINE_END.split(text.removesuffix("\r"))
        rest = rest[:MAX_LINE_LETTERS] + "\r" * text.endswith("\r")
        yield from whole
    if rest:
        yield rest.removesuffix("\r")


def hex_frame(line: str, size: int) -> bytes | None:
    """Return the frame that ends this line, with or without anything between its bytes."""
    fields = [field for field in _SEPARATORS.split(line[:MAX_LINE_LETTERS]) if field]
    if 0 <= len(fields) - size <= MAX_LEADING_FIELDS and _BYTES.fullmatch(" ".join(fields[-size:]) + " "):
        return bytes(int(field, 16) for field in fields[-size:])
    if 0 <= len(fields) - 1 <= MAX_LEADING_FIELDS:
        digits = fields[-1].lower().removeprefix("0x").replace(":", "").replace("-", "")
        if re.fullmatch(f"[0-9a-f]{{{2 * size}}}", digits):
            return bytes.fromhex(digits)
    return None


def is_blank(line: str) -> bool:
    """Say whether the line is empty, a comment, or a spreadsheet's empty row."""
    return not _SEPARATORS.sub("", line) or line.lstrip().startswith("#")
