"""The ways to get a connection: to a server that runs already, or to a private one."""

import os
import weakref

from ._http import Http
from ._server import Server

RETRY_FOR = 20

# By process, since a fork must not share its parent's sockets.
_for_copies: "weakref.WeakValueDictionary[int, Http]" = weakref.WeakValueDictionary()


def remote(url: str | None = None, token: str | None = None, retry_for: float = RETRY_FOR) -> Http:
    """Connect to a server, by default the one that the environment names."""
    url = url or os.environ.get("KOOPMAND_URL", "http://127.0.0.1:8080")
    return Http(url if "://" in url else f"http://{url}", token or os.environ.get("KOOPMAND_TOKEN"), retry_for)


def private(data_dir: str | os.PathLike[str] | None = None) -> Http:
    """Start a server, which lives as long as the connection."""
    server = Server(data_dir)
    return Http(server.url, server.token, RETRY_FOR, server)


def for_copies() -> Http:
    """Connect to where unpickled sessions go: the server in KOOPMAND_URL, or else one private server for them all."""
    if os.environ.get("KOOPMAND_URL"):
        return remote()
    http = _for_copies.get(os.getpid()) or private()
    _for_copies[os.getpid()] = http
    return http
