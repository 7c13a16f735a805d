"""Finding inputs."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from typing_extensions import Unpack

from .._arrays import Array, Values
from .._goal import goal
from .._http import Json
from .._labels import PLANE, by_robot, fleet_weights, labels_of, matrix, numbers, ordered, vector
from .._pairing import aligned
from .._results import Control, Tick, build
from .._warnings import only_new
from ..settings import SystemControl
from .handle import warned
from .model import Model


class Steering(Model):
    """The calls that turn a measurement into an input."""

    @cached_property
    def _outputs(self) -> list[str]:
        return self.theta().outputs

    def _weights(self, weights: Values | None) -> Array | None:
        if weights is None:
            return None
        if self._described["kind"] == "fleet":
            return fleet_weights(weights)
        return numbers(weights) if labels_of(weights) is None else ordered("weights", weights, self._outputs)

    def _goal(self, plan: SystemControl) -> Json:
        """Return the keywords of a plan in the API's form."""
        known = list(SystemControl.__annotations__)
        for name in plan:
            if name not in known:
                raise TypeError(f"unexpected keyword argument {name!r}; those of a plan are {', '.join(known)}")
        return goal(self._layout, plan) | {"weights": self._weights(plan.get("weights"))}

    def control(
        self,
        state: Values | None = None,
        *,
        constraints: tuple[Values, ArrayLike] | None = None,
        past_states: Values | None = None,
        past_inputs: Values | None = None,
        headings: Values | None = None,
        last_input: Values | None = None,
        **plan: Unpack[SystemControl],
    ) -> Control:
        """Find the best input, and change nothing. A `state` of differential robots needs their `headings`.

        With a `reference`, which is one state or a row a step, a system gets the plan over a `horizon` that minimizes the squares
        of its errors, its inputs and their changes from `last_input` on, by `state_weights`, `input_weights` and `rate_weights`.
        It keeps to `input_bounds`, `state_bounds` and `rate_bounds`. A dict of the last two may leave names out.
        With `weights`, the weighted outputs are maximized: over a `horizon`, or else for one step under `constraints`, which is
        (G, h) for G·U ≤ h.
        """
        body = self._start(state, headings, past_states, past_inputs) | self._goal(plan)
        body["last_input"] = vector("last_input", last_input, self._layout.inputs, self._layout.states)
        if constraints is not None:
            if not isinstance(constraints, tuple | list | np.ndarray) or len(constraints) != 2:
                raise TypeError(f"constraints: expected a pair (G, h) for G·U ≤ h, got {constraints!r}")
            g, h = constraints
            body["constraints"] = {
                "g": np.atleast_2d(ordered("constraints", g, self._layout.inputs, self._layout.states)),
                "h": numbers(aligned("constraints", h, g)).ravel(),
            }
        return build(Control, warned(self._call("POST", "/control", body)))

    def tick(
        self,
        state: Values | None = None,
        *,
        positions: Values | None = None,
        headings: Values | None = None,
        applied: Values | None = None,
        restart: bool = False,
        learn: bool = True,
        **plan: Unpack[SystemControl],
    ) -> Tick:
        """Take one turn of a loop around your own robots or plant: learn from a measurement, and return the next input.

        Call it every step with the flat `state`, or for a fleet with `positions` alone, a row [x, y] for each robot. Differential
        robots need `headings` too. `applied` is the input since the last tick, if not the one that it gave. `restart` begins a
        new episode, as after a pause, and keeps what was learned.

        A system takes `learn`, and the fields of a plan as in `control`. Of those it remembers only the `reference`.
        Each warning is raised once for this object, and listed in the `warnings` of every tick that it applies to.
        """
        layout = self._layout
        with only_new(self._tick_warnings):
            body = self._goal(plan) | {
                "state": vector("state", state, layout.states, layout.inputs),
                "positions": matrix("positions", by_robot(positions), PLANE),
                "headings": self._headings(headings),
                "applied": vector("applied", applied, layout.inputs, layout.states, pairs=self._described["kind"] == "fleet"),
                "restart": restart,
                "learn": None if learn else False,
            }
            return build(Tick, warned(self._call("POST", "/tick", body)))
