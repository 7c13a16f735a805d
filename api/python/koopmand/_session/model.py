"""Reading a model, and forecasting with it."""

from __future__ import annotations

import numpy as np

from .._arrays import Array, Values
from .._data import numbered
from .._http import Json
from .._labels import flattened, framed, matrix, vector
from .._pairing import aligned_past
from .._results import LinearModel, Prediction, Theta, build
from .handle import Handle, warned


class Model(Handle):
    """The calls that use Θ̂ and change nothing."""

    def _headings(self, headings: Values | None) -> Array | None:
        return vector("headings", headings, numbered(len(self._layout.inputs) // 2, "heading"))

    def _start(
        self, state: Values | None, headings: Values | None, past_states: Values | None, past_inputs: Values | None
    ) -> Json:
        layout = self._layout
        past_inputs = aligned_past("past_inputs", framed(past_inputs, layout.inputs), framed(past_states, layout.states))
        return {
            "state": flattened("state", state, layout.states, layout.inputs),
            "headings": self._headings(headings),
            "past_states": matrix("past_states", past_states, layout.states, layout.inputs),
            "past_inputs": matrix("past_inputs", past_inputs, layout.inputs, layout.states),
        }

    def predict(
        self,
        state: Values | None = None,
        inputs: Values | None = None,
        *,
        steps: int | None = None,
        past_states: Values | None = None,
        past_inputs: Values | None = None,
        relift: bool | None = None,
        regressors: Values | None = None,
        headings: Values | None = None,
    ) -> Prediction:
        """Forecast from a state under inputs, or for a regression from regressors. Differential robots need `headings`.

        `steps` stands for so many inputs of 0. A model with delays needs `past_states` and `past_inputs`, oldest first.
        `relift` computes the observables anew from the state at each step, as is the default for a system.
        With `feedthrough`, the first row of `inputs` is that of the start, so there is one more.
        """
        body = self._start(state, headings, past_states, past_inputs) | {
            "inputs": matrix("inputs", inputs, self._layout.inputs, self._layout.states),
            "regressors": matrix("regressors", regressors, self._layout.states, self._layout.inputs),
        }
        answer = self._call("POST", "/predict", body | {"steps": steps, "relift": relift})
        return build(Prediction, answer | {"state_names": [] if self._layout.regression else self._layout.states})

    def theta(self, robot: int = 0, *, standard_errors: bool = False) -> Theta:
        """Return the Θ̂ that a robot uses, and if asked the standard error of each entry."""
        answer = self._call("GET", "/theta", robot=robot, standard_errors="true" if standard_errors else None)
        theta = np.array(answer["theta"], dtype=float)
        return build(Theta, answer | {"blocks": {b["name"]: theta[b["from"] : b["to"]].T for b in answer["layout"]}})

    def linear(
        self,
        robot: int | Values = 0,
        input: Values | None = None,
        *,
        state: Values | None = None,
        past_states: Values | None = None,
        past_inputs: Values | None = None,
    ) -> LinearModel:
        """Return a linear model as state-space matrices, or with `linear(state, input)` a system's model linearized there.

        A lone integer in the first place is a robot's number. The input is 0 by default, and the past is like the present.
        """
        if not isinstance(robot, int | np.integer) or (state is None and input is not None):
            if state is not None:
                raise TypeError("expected the state once, got it twice")
            state = robot
        body = self._start(state, None, past_states, past_inputs)
        body["input"] = flattened("input", input, self._layout.inputs, self._layout.states)
        if any(value is not None for value in body.values()):
            answer = self._call("POST", "/linear", body)
        else:
            answer = self._call("GET", "/linear", robot=robot)
        eigenvalues = np.array(answer["eigenvalues"]) @ [1, 1j]
        return build(LinearModel, warned(answer) | {"eigenvalues": eigenvalues, "dt": self._described.get("dt")})
