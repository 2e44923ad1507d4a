"""Fetching current elements. This is the only use of the internet, and happens only when it is asked for."""

import os
import threading
from concurrent.futures import Future
from contextlib import suppress
from http.client import HTTPException
from urllib import request
from urllib.error import HTTPError, URLError
from urllib.parse import urlsplit

from recordings.errors import InputError
from recordings.text import decoded
from tirosdr.orbit.reading import OrbitFile, read_orbits

CELESTRAK = "https://celestrak.org/NORAD/elements/gp.php?GROUP=weather&FORMAT=json"
PATIENCE_S = 30.0  # For the whole download, since a socket's own timeout never ends a trickle.
MAX_BYTES = 32 << 20
QUOTED_LETTERS = 120


class UnreachedError(InputError):
    """The server was never asked, so it does no harm to try again soon."""


def checked_url(given: str | None = None) -> str:
    url = given if given is not None else os.environ.get("TIROSDR_ORBITS_URL") or CELESTRAK
    with suppress(ValueError):
        parts = urlsplit(url)
        if parts.username is not None:
            raise InputError("An address cannot hold a login. Fetch the file yourself, and import it.")
        if parts.scheme in ("http", "https") and parts.hostname and parts.port != 0:
            return url
    raise InputError(f"'{url}' is not an address that begins with http:// or https://.")


def download(url: str) -> OrbitFile:
    """Download at least one orbit, or raise ``InputError``."""
    reply: Future[bytes] = Future()

    def fetch() -> None:
        try:
            reply.set_result(_fetch(url))
        except Exception as error:
            reply.set_exception(error)

    checked_url(url)
    threading.Thread(target=fetch, name="download", daemon=True).start()
    try:
        data = reply.result(PATIENCE_S)
    except (OSError, HTTPException, ValueError) as error:
        kind = UnreachedError if type(error) is URLError else InputError
        raise kind(_refusal(url, _cause(error))) from None
    reading = read_orbits(data)
    if not reading.orbits:
        cause = "every set in the reply is damaged" if reading.damaged else _instead(data)
        raise InputError(_refusal(url, cause))
    return reading


def _fetch(url: str) -> bytes:
    # Not the usual opener, which would follow a redirection to FTP.
    opener = request.OpenerDirector()
    for handler in (
        *(request.ProxyHandler, request.HTTPHandler, request.HTTPSHandler, request.UnknownHandler),
        *(request.HTTPRedirectHandler, request.HTTPErrorProcessor, request.HTTPDefaultErrorHandler),
    ):
        opener.add_handler(handler())
    with opener.open(request.Request(url, headers={"User-Agent": "tirosdr"}), timeout=PATIENCE_S) as response:
        data: bytes = response.read(MAX_BYTES + 1)
        if len(data) > MAX_BYTES:
            raise ValueError(f"the reply is over {MAX_BYTES >> 20} MB, too large for orbits")
        if response.length:
            raise ValueError("the reply was cut short")
    return data


def _cause(error: BaseException | str) -> str:
    if isinstance(error, HTTPError):
        error.close()
        hint = ", as it may if asked more than once in two hours" if error.code in (403, 429) else ""
        return f"the server answered {error.code} {' '.join(error.reason.split())[:QUOTED_LETTERS]}{hint}"
    if isinstance(error, URLError):
        return _cause(error.reason)
    if isinstance(error, TimeoutError):
        return f"no whole reply came within {PATIENCE_S:g} s"
    if isinstance(error, HTTPException):
        return f"the exchange broke off or was not HTTP ({type(error).__name__})"
    return getattr(error, "strerror", None) or str(error)


def _instead(data: bytes) -> str:
    text = " ".join(decoded(data[:4096]).split())
    if "<html" in text.lower():
        return "the reply is a web page, perhaps of a network that wants a login"
    return f"the reply holds no orbits, and reads '{text[:QUOTED_LETTERS]}'" if text else "the reply is empty"


def _refusal(url: str, cause: str) -> str:
    return f"Cannot download orbits from {url}: {cause}. The store is unchanged. Try later, or import a file."
