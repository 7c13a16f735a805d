"""A session's identity and its calls, on which the other parts build."""

from __future__ import annotations

import html
import os
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from tqdm import tqdm

from .._connect import for_copies
from .._data import Layout
from .._http import Content, Http, Json
from .._warnings import warn


def joined(answers: list[Json], *names: str) -> Json:
    """Return some series of the answers to pieces, end to end."""
    return {name: np.concatenate([answer[name] for answer in answers]) for name in names}


def warned(answer: Json) -> Json:
    """Raise an answer's warnings, and return it."""
    warn(answer.get("warnings", []))
    return answer


class Handle:
    """Where a session lives, and how it is reached, shown and kept."""

    def __init__(self, http: Http, described: Json, progress: bool) -> None:
        self.id: str = described["id"]
        self._http = http
        self._described = described
        self._progress = progress
        self._layout = Layout.of(described)
        self._tick_warnings: set[str] = set()
        self._exported: bytes | None = None  # the model of a copy that is on no server yet

    def _label(self) -> str:
        d = self._described
        name = f" {d['name']!r}" if d.get("name") else ""
        place = self.id if self._exported is None else "on no server yet"
        return f"{d['kind']}{name} {place}, Θ̂ {d['regressor_count']}×{d['output_count']}"

    def __repr__(self) -> str:
        return f"Session({self._label()})"

    def _repr_html_(self) -> str:
        label = html.escape(self._label())
        # Notebooks are saved and shared, and a link to a private server holds its token.
        if self._exported is not None or self._http.server:
            return label
        return f'<a href="{html.escape(self.url)}" target="_blank">{label}</a>'

    @property
    def url(self) -> str:
        """Where to watch it in the dashboard. For a server from `start`, and no other, the link holds the token."""
        server = self._http.server
        return f"{self._http.url}/#{self.id}" + (f"&token={server.token}" if server else "")

    def _export(self) -> bytes:
        return self._exported or self._http.send("GET", self._path("/export")).content

    def __getstate__(self) -> Json:
        """Keep the model in place of the connection, which has the token."""
        kept = {name: value for name, value in vars(self).items() if name not in ("id", "_http")}
        return kept | {"_exported": self._export(), "_tick_warnings": set()}

    def _attach(self, http: Http, progress: bool) -> None:
        """Make a copy into a new session on a server."""
        self._described = http.json("POST", "sessions/import", Content(self._export()))
        self.id = self._described["id"]
        self._http = http
        self._progress = progress
        self._exported = None

    if not TYPE_CHECKING:  # or a type checker would accept any attribute

        def __getattr__(self, name):
            # A copy goes to a server only when it needs one, which leaves `Client.load` the time to choose it.
            if name in ("id", "_http") and vars(self).get("_exported"):
                self._attach(for_copies(), self._progress)
            return object.__getattribute__(self, name)

    def _path(self, route: str) -> str:
        return f"sessions/{self.id}{route}"

    def _call(self, method: str, route: str, body: Json | None = None, **query: Any) -> Json:
        return self._http.json(method, self._path(route), body, query)

    def _bar(self, what: str, total: int, unit: str) -> tqdm[Any]:
        return tqdm(desc=what, total=total, unit=unit, delay=1, leave=False, disable=not self._progress)

    def _paced(self, what: str, steps: int, most: int, do: Callable[[int], Json]) -> Iterator[Json]:
        """Do steps in pieces that grow to about half a second each. Exploration needs multiples of 4."""
        piece = 4
        with self._bar(what, steps, "step") as bar:
            while steps > 0:
                count = min(piece, steps)
                start = time.monotonic()
                answer = do(count)
                seconds = time.monotonic() - start
                yield answer
                bar.update(count)
                steps -= count
                if seconds < 0.25:
                    piece = max(min(4 * piece, most // 4 * 4), 4)

    def describe(self) -> Json:
        """Return the effective settings and the progress."""
        return self._call("GET", "")

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the whole session to a file, for `Client.load`."""
        Path(path).write_bytes(self._export())

    def delete(self) -> None:
        """Delete the session and its model."""
        self._http.send("DELETE", self._path(""))
