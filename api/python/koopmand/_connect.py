"""The ways to get a connection: to a server that runs already, or to a private one."""

import os
import time
import weakref
from pathlib import Path

from ._errors import KoopmandError
from ._http import Http
from ._server import Server

RETRY_FOR = 20
_LEAVING_SECONDS = 2  # that the server of a script that was killed may take to free its folder

# By process, since a fork must not share its parent's sockets.
_for_copies: "weakref.WeakValueDictionary[int, Http]" = weakref.WeakValueDictionary()
_by_folder: "weakref.WeakValueDictionary[tuple[int, Path], Server]" = weakref.WeakValueDictionary()


def remote(url: str | None = None, token: str | None = None, retry_for: float = RETRY_FOR) -> Http:
    """Connect to a server, by default the one that the environment names."""
    url = url or os.environ.get("KOOPMAND_URL") or "http://127.0.0.1:8080"
    return Http(url if "://" in url else f"http://{url}", token or os.environ.get("KOOPMAND_TOKEN"), retry_for)


def private(data_dir: str | os.PathLike[str] | None = None) -> Http:
    """Start a server, which lives as long as the connection. A folder that this process serves already keeps its server."""
    if data_dir is not None and not os.fspath(data_dir):
        raise ValueError("data_dir: expected a folder, got an empty name")
    server = Server(None) if data_dir is None else _serving(Path(data_dir).expanduser().resolve())
    return Http(server.url, server.token, RETRY_FOR, server)


def _serving(folder: Path) -> Server:
    server = _by_folder.get((os.getpid(), folder))
    deadline = time.monotonic() + _LEAVING_SECONDS
    while server is None or server.process.poll() is not None:
        try:
            server = Server(folder)
        except KoopmandError as error:
            if "another process is using" not in str(error):
                raise
            if time.monotonic() > deadline:
                raise KoopmandError(f"data_dir: another process is using {folder}; stop it, or choose another folder") from None
            time.sleep(0.1)
    _by_folder[os.getpid(), folder] = server
    return server


def for_copies() -> Http:
    """Connect to where unpickled sessions go: the server in KOOPMAND_URL, or else one private server for them all."""
    if os.environ.get("KOOPMAND_URL"):
        return remote()
    http = _for_copies.get(os.getpid()) or private()
    _for_copies[os.getpid()] = http
    return http
