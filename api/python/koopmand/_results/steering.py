"""Inputs and plans, and the history of a system that followed them."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from .. import _plot
from .._arrays import Array
from .._http import Json
from .._labels import place_of
from .base import Result, frame_of
from .learning import Errors

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame


@dataclass(repr=False, eq=False, kw_only=True)
class _Plan(Result):
    """A system's plan: the `inputs`, and their forecast `states` from the present one on. Without a plan, both are None.

    Each of `breaches` says which `state` passes its bounds, at which `step` and `by` how much. `unseen` lists the steps that go
    where the model has no data.
    """

    inputs: Array | None = field(default=None, repr=False)
    states: Array | None = field(default=None, repr=False)
    breaches: list[Json] = field(default_factory=list, repr=False)
    unseen: list[int] = field(default_factory=list, repr=False)


@dataclass(repr=False, eq=False)
class Tick(_Plan):
    """The input to apply until the next tick. There always is one, whatever the `status`, and a fleet's has two numbers a robot.

    `ignored` lists the robots whose measurement was taken for a glitch, and `lost` those whose drives can no longer stop them.
    `stuck` lists those that have stopped making progress.
    A system gets its plan as in `Control`, the `disturbance` that the plan corrects for, and whether the last step was `learned`.
    """

    input: Array
    status: str
    step: int
    settled: bool
    min_gap: float
    ignored: list[int] = field(default_factory=list)
    lost: list[int] = field(default_factory=list)
    stuck: list[int] = field(default_factory=list, kw_only=True)
    objective: float | None = None
    predicted: Array | None = None
    disturbance: Array | None = None
    learned: bool | None = None
    warnings: list[str] = field(default_factory=list, repr=False)


@dataclass(repr=False, eq=False)
class Control(_Plan):
    """The best input. There is none if the status is infeasible, failed or diverged.

    With `no_effect`, no input is known to move the plant in time. Over a horizon, `inputs` is the plan, `states` its forecast,
    `breaches` the bounds that this passes, and `unseen` the steps where the model has no data.
    """

    status: str
    input: Array | None
    objective: float | None
    gradient: Array
    predicted: Array | None
    warnings: list[str] = field(default_factory=list, repr=False)


@dataclass(repr=False, eq=False)
class History(Result):
    """A system's ticks. `states`, and the `references` that were aimed at from them, have one row more than the `inputs`."""

    steps: list[int] = field(repr=False)
    states: Array
    references: Array
    inputs: Array
    epsilon_norm: Array
    epsilon_a_norm: Array
    state_names: list[str]
    input_names: list[str]

    @property
    def errors(self) -> Errors:
        """The model's errors on the way."""
        return Errors(self.epsilon_norm, self.epsilon_a_norm)

    def to_frame(self) -> DataFrame:
        """Return a row for each state, with its reference and the input applied at it, as `Session.learn` takes them."""
        inputs = np.pad(self.inputs, ((0, len(self.states) - len(self.inputs)), (0, 0)), constant_values=np.nan)
        columns = [*self.state_names, *(f"reference_{name}" for name in self.state_names), *self.input_names]
        return frame_of(np.hstack([self.states, self.references, inputs]), index=self.steps, columns=columns)

    def plot(self, state: int | str = 0, ax: Axes | None = None) -> Axes:
        """Plot a state, by name or number, beside its reference."""
        place = place_of("state", state, self.state_names)
        series = {"measured": self.states[:, place], "reference": self.references[:, place]}
        return _plot.lines(series, self.state_names[place], ax)
