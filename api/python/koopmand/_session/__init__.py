"""One session on the server, put together from its parts."""

from __future__ import annotations

from typing import Generic, cast

import numpy as np
from typing_extensions import TypeVar

from .._arrays import Array
from .._errors import KoopmandError
from .._http import Http, Json
from .._labels import numbers
from .._results import FitReport, History, MotionScore, Score, Trajectory, build
from .handle import warned
from .learning import Learning
from .robots import Robots
from .steering import Steering

# The type of a history: Trajectory for a fleet, and History for a system.
Past = TypeVar("Past", bound=Trajectory | History, default=Trajectory | History, covariant=True)


class Session(Learning[MotionScore], Steering, Robots, Generic[Past, MotionScore]):
    """A plant and the model learned of it. Get one from a `Client`.

    Long work goes in pieces, under a progress bar. Interrupting it keeps the pieces that were done.
    A pickle or a copy holds the model as it was then, and no token. See `Client.load`.
    The type's parameters tell a type checker what this kind of session gives. A plain `Session` is one of any kind.
    """

    @property
    def state(self) -> Array:
        """A fleet's current state, or a system's at its last tick."""
        kind = self._described["kind"]
        if kind == "regression":
            raise KoopmandError("state: expected a fleet or a system, got a regression", 409)
        if kind == "fleet":
            return numbers(self.describe()["state"])
        try:
            return numbers(self._call("GET", "/history")["states"][-1])
        except KoopmandError as error:
            if error.status != 409:
                raise
            raise KoopmandError("state: a system has none until its first tick", 409) from None

    def history(self) -> Past:
        """Return a fleet's `Trajectory` since it was placed, or a system's `History` of this episode, as far as it is kept."""
        answer = self._call("GET", "/history")
        return cast(Past, self._trajectory(answer) if self._described["kind"] == "fleet" else self._ticks(answer))

    def _ticks(self, answer: Json) -> History:
        recorded = {
            "references": answer["targets"],
            "inputs": np.reshape(answer["inputs"], (len(answer["inputs"]), len(self._layout.inputs))),
            "state_names": self._layout.states,
            "input_names": self._layout.inputs,
        }
        return build(History, answer | recorded)

    def _trajectory(self, answer: Json) -> Trajectory:
        states = len(answer["states"])
        recorded = {
            "utility": answer["utility"][1:],
            "target_positions": np.reshape(answer["targets"], (states, -1, 2)),
            "times": np.multiply(answer["steps"], self._described["dt"]),
        }
        return build(Trajectory, answer | self._scene(states) | recorded)


class FittedSession(Session[History, Score]):
    """A system that `Client.fit` made. Its `report` says how the model was chosen."""

    def __init__(self, http: Http, described: Json, progress: bool) -> None:
        super().__init__(http, described, progress)
        self.report: FitReport = build(FitReport, warned(described))

    @property
    def candidates(self) -> list[Json]:
        """The structures that were tried, the best first, with their held-out scores."""
        return self.report.candidates
