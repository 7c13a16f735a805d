"""The server, and the ways to get a session from it."""

from __future__ import annotations

import copy
import os
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, TypeVar, overload
from urllib.parse import quote

from numpy.typing import ArrayLike
from typing_extensions import Unpack

from . import _connect
from ._data import Layout
from ._floor import with_floor
from ._goal import goal
from ._http import Content, Json
from ._labels import bind, fleet_weights, labels_of, numbers, ordered
from ._logs import Columns, Data, Log, Reader, content_of
from ._results import History, Score, Theta, Trajectory
from ._session import FittedSession, Session
from .settings import (
    Arena,
    Decimal,
    Estimator,
    FleetControl,
    FleetModel,
    Missing,
    NoMore,
    Obstacle,
    Plant,
    Profile,
    Real,
    Robot,
    SystemControl,
    SystemModel,
    Utility,
    Whole,
)

S = TypeVar("S", bound=Session)


def _names(names: Iterable[str]) -> list[str]:
    if not isinstance(names, Iterable):
        raise TypeError(f"expected a name or a list of names, got {names!r}")
    return [names] if isinstance(names, str) else list(names)


def _part(settings: Json, name: str) -> Json:
    """Return a group of settings, which may be absent."""
    part = settings.get(name)
    if not isinstance(part, Mapping | None):
        raise TypeError(f"{name}: expected a dict of settings, got {part!r}")
    return dict(part or {})


def start(data_dir: str | os.PathLike[str] | None = None, *, progress: bool = True) -> Client:
    """Run a private server on loopback, and return its client. It stops at `close`, after a `with`, or when Python ends.

    Its sessions end with it, unless they are kept in a `data_dir`. `progress=False` hides the progress bars.
    The program is the one that KOOPMAND_PROGRAM names, or else this package's own, or else the one on PATH.
    """
    client = Client(progress=progress)
    client._http = _connect.private(data_dir)
    return client


class Client:
    """A koopmand server. For one of your own, call `start`.

    `url` and `token` default to KOOPMAND_URL and KOOPMAND_TOKEN, and else to a local server without a token.
    A call that meets a busy or restarting server is tried again for `retry_for` seconds from its first failure, and is never
    applied twice.
    """

    def __init__(self, url: str | None = None, token: str | None = None, *, retry_for: float = 20, progress: bool = True) -> None:
        self._http = _connect.remote(url, token, retry_for)
        self._progress = progress

    def __repr__(self) -> str:
        return f"Client({self.url!r})"

    def __enter__(self) -> Client:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __reduce__(self) -> tuple[Any, ...]:
        """Leave the token out. A private server is of no use without it, so a copy starts another."""
        if self._http.server:
            return partial(start, progress=self._progress), ()
        return partial(Client, retry_for=self._http.retry_for, progress=self._progress), (self.url,)

    @property
    def url(self) -> str:
        """The server's address, without a token."""
        return self._http.url

    def close(self) -> None:
        """End the use of this client and its sessions. A server from `start` stops, and any other keeps the sessions."""
        self._http.close()

    def _session(self, method: str, path: str, body: Json | Content | None = None) -> Session[Any, Any]:
        return Session(self._http, self._http.json(method, path, body), self._progress)

    def _terms(self, settings: Json) -> Theta:
        """Return the names of a model's terms, which only a session knows."""
        estimator = _part(settings, "estimator") | {"theta0": None}
        trial = self._session("POST", "sessions", settings | {"estimator": estimator})
        try:
            return trial.theta()
        finally:
            trial.delete()

    def _create(self, settings: Json) -> Session[Any, Any]:
        estimator = _part(settings, "estimator")
        theta: Any = estimator.get("theta0")
        if hasattr(theta, "iloc") and any(isinstance(label, str) for label in labels_of(theta) or []):
            names = self._terms(settings)
            rows = bind("theta0", list(theta.index), names.regressors)
            columns = bind("theta0", list(theta.columns), names.outputs)
            settings = settings | {"estimator": estimator | {"theta0": numbers(theta.iloc[rows, columns])}}
        return self._session("POST", "sessions", settings)

    def fleet(
        self,
        scenario: str | None = None,
        *,
        robots: Sequence[Robot] | None = None,
        name: str | None = None,
        seed: Whole | None = None,
        profile: Profile | None = None,
        arena_radius: Real | None = None,
        arena: Arena | None = None,
        obstacles: Sequence[Obstacle] | None = None,
        robot_radius: Real | None = None,
        cruise_speed: Real | None = None,
        settle_distance: Real | None = None,
        dt: Real | None = None,
        input_bounds: ArrayLike | None = None,
        plant: Plant | None = None,
        utility: Utility | None = None,
        model: FleetModel | None = None,
        estimator: Estimator | None = None,
        control: FleetControl | None = None,
        history_bytes: Whole | None = None,
        **settings: Unpack[NoMore],
    ) -> Session[Trajectory, Score]:
        """Create simulated robots, by default five that swap across a ring. `koopmand.settings` describes the dicts.

        Args:
            scenario: One of `scenarios()`, "ring-N" or "random-N".
            robots: In its place, each robot's start and goal, as in `[{"position": [-5, 0], "target": [5, 0]}]`.
            name: A label of your choice.
            seed: Seeds all that is random. The default is 1.
            profile: Supplies defaults. "standard" brings robots to their targets, and "published" is the paper's recipe.
            arena_radius: Of a round arena, by default 11 m or what the scenario needs.
            arena: A polygon or a map, for a floor that is not round.
            obstacles: Polygons and discs. A disc may move.
            robot_radius: The default is 2 m, or the scenario's.
            cruise_speed: How fast robots travel. The default follows from their radius, the arena and the input bounds.
            settle_distance: How near its target a robot counts as there, by default 0.1 m.
            dt: The time step, by default 0.05 s.
            input_bounds: The lowest and highest acceleration, by default [-4, 3].
            plant: The kind of robot and its faults, as in `{"kind": "differential"}`.
            utility: What the controller maximizes.
            model: The form of the Koopman model, as in `{"kind": "linear"}`.
            estimator: How it is learned, as in `{"forgetting": 0.99}`.
            control: Safety, its margin, and whether each robot's drive is learned.
            history_bytes: Room for the trajectory, beyond which the oldest steps go. The default is 8 MiB.
        """
        body: Json = {
            "scenario": scenario,
            "robots": robots,
            "name": name,
            "seed": seed,
            "profile": profile,
            "arena_radius": arena_radius,
            "arena": arena,
            "obstacles": obstacles,
            "robot_radius": robot_radius,
            "cruise_speed": cruise_speed,
            "settle_distance": settle_distance,
            "dt": dt,
            "input_bounds": input_bounds,
            "plant": plant,
            "utility": utility,
            "model": model,
            "estimator": estimator,
            "control": control,
            "history_bytes": history_bytes,
            **settings,
        }
        wanted = _part(body, "utility")
        if labels_of(wanted.get("weights")):
            body["utility"] = wanted | {"weights": fleet_weights(wanted["weights"])}
        return self._create(with_floor(body))

    def system(
        self,
        states: Iterable[str],
        inputs: Iterable[str] = (),
        *,
        name: str | None = None,
        seed: Whole | None = None,
        dt: Real | None = None,
        model: SystemModel | None = None,
        estimator: Estimator | None = None,
        control: SystemControl | None = None,
        history_bytes: Whole | None = None,
        **settings: Unpack[NoMore],
    ) -> Session[History, Score]:
        """Create a model of your own plant, to be taught with `learn`. `koopmand.settings` describes the dicts.

        Args:
            states, inputs: The names of what is measured and of what is set.
            name: A label of your choice.
            seed: Seeds the random features. The default is 1.
            dt: The time step in seconds, to which timed logs are resampled. Without one, a step is a row.
            model: The form of the Koopman model, as in `{"delays": 2}`.
            estimator: How it is learned, as in `{"forgetting": 0.99}`.
            control: The defaults of its plans, in the forms that `Session.control` takes.
            history_bytes: Room for the ticks, beyond which the oldest go. The default is 8 MiB.
        """
        layout = Layout(_names(states), _names(inputs))
        body: Json = {
            "kind": "system",
            "states": layout.states,
            "inputs": layout.inputs,
            "name": name,
            "seed": seed,
            "dt": dt,
            "model": model,
            "estimator": estimator,
            "control": control,
            "history_bytes": history_bytes,
            **settings,
        }
        if wishes := _part(body, "control"):
            defaults = goal(layout, wishes)
            if labels_of(defaults.get("weights")):
                defaults["weights"] = ordered("weights", defaults["weights"], self._terms(body | {"control": None}).outputs)
            body["control"] = {field: value for field, value in defaults.items() if value is not None}
        return self._create(body)

    def regression(
        self,
        regressors: Iterable[str],
        outputs: Iterable[str],
        *,
        name: str | None = None,
        seed: Whole | None = None,
        estimator: Estimator | None = None,
        history_bytes: Whole | None = None,
        **settings: Unpack[NoMore],
    ) -> Session[History, None]:
        """Create a bare estimator of outputs ≈ Θ̂ᵀ regressors, to be taught with `learn`.

        Args:
            regressors, outputs: The names of the rows and columns of Θ̂.
            name: A label of your choice.
            seed: Is kept with the session, though a regression draws nothing at random.
            estimator: How Θ̂ is learned, as in `{"kind": "batch"}`. See `koopmand.settings.Estimator`.
            history_bytes: A quarter of this is the room for the errors' norms. The default is 8 MiB.
        """
        body: Json = {
            "kind": "regression",
            "regressors": _names(regressors),
            "outputs": _names(outputs),
            "name": name,
            "seed": seed,
            "estimator": estimator,
            "history_bytes": history_bytes,
            **settings,
        }
        return self._create(body)

    def columns(self, log: Log) -> list[Json]:
        """List the columns of a file or frame, to choose its states and inputs.

        Each has its `header`, a `name` for it, the `key` that picks it in `columns=` or `time=`, and its `first` cells.
        It also says whether it is `numeric`, and whether it would be taken for the `clock`.
        """
        found: list[Json] = self._http.json("POST", "columns", content_of(log))["columns"]
        return found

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
        decimal: Decimal | None = None,
        time: str | int | None = None,
        missing: Missing | None = None,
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
        answer = upload.send(self._http, "fit", query | {"dt": dt, "feedthrough": feedthrough, "name": name})
        return FittedSession(self._http, answer, self._progress)

    def session(self, session_id: str) -> Session:
        """Open a session that exists."""
        return self._session("GET", "sessions/" + quote(str(session_id), safe=""))

    @overload
    def load(self, path: S) -> S: ...

    @overload
    def load(self, path: str | os.PathLike[str]) -> Session: ...

    def load(self, path: str | os.PathLike[str] | Session) -> Session:
        """Create a session from a file that `Session.save` wrote, or from a session, be it unpickled or on any server.

        An unpickled session that is used without this goes to the server in KOOPMAND_URL, or else to a private one.
        """
        if isinstance(path, Session):
            session = copy.copy(path)
            session._attach(self._http, self._progress)
            return session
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
