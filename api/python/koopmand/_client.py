"""The server, and the ways to get a session from it."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ._data import Layout
from ._floor import with_floor
from ._goal import goal
from ._http import Content, Http, Json
from ._labels import bind, fleet_weights, labels_of, numbers, ordered
from ._logs import Columns, Data, Reader
from ._results import Theta
from ._session import FittedSession, Session


def _names(names: Iterable[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(names)


class Client:
    """A koopmand server.

    `url` and `token` default to KOOPMAND_URL and KOOPMAND_TOKEN, and else to a local server without a token.
    A call that meets a busy or restarting server is tried again for `retry_for` seconds from its first failure, and is never
    applied twice.
    """

    def __init__(self, url: str | None = None, token: str | None = None, *, retry_for: float = 20, progress: bool = True) -> None:
        url = url or os.environ.get("KOOPMAND_URL", "http://127.0.0.1:8080")
        self._http = Http(url if "://" in url else f"http://{url}", token or os.environ.get("KOOPMAND_TOKEN"), retry_for)
        self._progress = progress

    def __repr__(self) -> str:
        return f"Client({self._http.url!r})"

    def _session(self, method: str, path: str, body: Json | Content | None = None) -> Session:
        return Session(self._http, self._http.json(method, path, body), self._progress)

    def _terms(self, settings: Json) -> Theta:
        """Return the names of a model's terms, which only a session knows."""
        estimator = (settings.get("estimator") or {}) | {"theta0": None}
        trial = self._session("POST", "sessions", settings | {"estimator": estimator})
        try:
            return trial.theta()
        finally:
            trial.delete()

    def _create(self, settings: Json) -> Session:
        estimator = settings.get("estimator") or {}
        start: Any = estimator.get("theta0")
        if hasattr(start, "iloc") and any(isinstance(label, str) for label in labels_of(start) or []):
            names = self._terms(settings)
            rows = bind("theta0", list(start.index), names.regressors)
            columns = bind("theta0", list(start.columns), names.outputs)
            settings = settings | {"estimator": estimator | {"theta0": numbers(start.iloc[rows, columns])}}
        return self._session("POST", "sessions", settings)

    def fleet(self, scenario: str | None = None, **settings: Any) -> Session:
        """Create simulated robots. Settings are those of the API, such as `profile="published"` or `model={"kind": "linear"}`.

        In `arena={"map": ...}`, a `pathlib.Path` is read, and a string is the map's text.
        """
        utility = settings.get("utility") or {}
        if labels_of(utility.get("weights")):
            settings["utility"] = utility | {"weights": fleet_weights(utility["weights"])}
        return self._create({"scenario": scenario, **with_floor(settings)})

    def system(self, states: Iterable[str], inputs: Iterable[str] = (), **settings: Any) -> Session:
        """Create a model of your own plant, such as `system(["y"], ["u"], model={"delays": 2})`.

        `control` holds the defaults of its plans, in the forms that `Session.control` takes.
        """
        layout = Layout(_names(states), _names(inputs))
        settings = {"kind": "system", "states": layout.states, "inputs": layout.inputs, **settings}
        if settings.get("control"):
            defaults = goal(layout, settings["control"])
            if labels_of(defaults.get("weights")):
                defaults["weights"] = ordered("weights", defaults["weights"], self._terms(settings | {"control": None}).outputs)
            settings["control"] = {name: value for name, value in defaults.items() if value is not None}
        return self._create(settings)

    def regression(self, regressors: Iterable[str], outputs: Iterable[str], **settings: Any) -> Session:
        """Create a bare estimator."""
        names = {"regressors": _names(regressors), "outputs": _names(outputs)}
        return self._create({"kind": "regression", **names, **settings})

    def fit(
        self,
        data: Data,
        states: Iterable[str],
        inputs: Iterable[str] = (),
        *,
        angles: Iterable[str] = (),
        invariant: Iterable[str] = (),
        dt: float | None = None,
        feedthrough: bool | None = None,
        name: str | None = None,
        columns: Columns | None = None,
        decimal: str | None = None,
        time: str | None = None,
        missing: str | None = None,
    ) -> FittedSession:
        """Have the server choose a model for a log, and return a system that has learned it.

        `states`, `inputs`, `angles` and `invariant` are names. The data and the options for reading are those of `Session.learn`.
        Models with and without `feedthrough` are tried unless it is given. Give False for a log made under feedback.
        """
        names = {"states": _names(states), "inputs": _names(inputs), "angles": _names(angles), "invariant": _names(invariant)}
        for field, given in names.items():
            for text in given:
                if not isinstance(text, str) or "," in text:
                    raise ValueError(f"{field}: expected names without commas, got {text!r}; columns= maps a name to any header")
        layout = Layout(names["states"], names["inputs"], last_input=True, resampled=dt is not None)
        upload = Reader(layout, columns, decimal, time, missing).upload(data)
        query = {field: ",".join(given) for field, given in names.items() if given}
        if feedthrough is not None:
            query["feedthrough"] = "true" if feedthrough else "false"
        answer = upload.send(self._http, "fit", query | {"dt": dt, "name": name})
        return FittedSession(self._http, answer, self._progress)

    def session(self, session_id: str) -> Session:
        """Open a session that exists."""
        return self._session("GET", f"sessions/{session_id}")

    def load(self, path: str | os.PathLike[str]) -> Session:
        """Create a session from a file that `Session.save` wrote."""
        return self._session("POST", "sessions/import", Content(Path(path).read_bytes()))

    def sessions(self) -> list[Json]:
        """List every session, oldest first."""
        page = self._http.json("GET", "sessions")
        found: list[Json] = page["sessions"]
        while "next_cursor" in page:
            page = self._http.json("GET", "sessions", query={"cursor": page["next_cursor"], "limit": 1000})
            found += page["sessions"]
        return found

    def scenarios(self) -> dict[str, str]:
        """Return the built-in scenarios' descriptions by name."""
        return {s["name"]: s["description"] for s in self._http.json("GET", "scenarios")["scenarios"]}
