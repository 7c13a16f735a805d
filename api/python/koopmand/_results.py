"""What calls return. The fields are those of the API, as numpy arrays."""

from __future__ import annotations

from dataclasses import MISSING, dataclass, field, fields
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from . import _plot
from ._arrays import Array
from ._http import Json

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame

R = TypeVar("R", bound="_Result")


def _numbered(robots: int, *names: str) -> list[str]:
    return [f"{name}_{i}" for i in range(robots) for name in names]


def fleet_columns(robots: int, differential: bool) -> tuple[list[str], list[str]]:
    """Return the names of a fleet's states and inputs."""
    inputs = ("speed", "turn_rate") if differential else ("ax", "ay")
    return _numbered(robots, "x", "y") + _numbered(robots, "vx", "vy"), _numbered(robots, *inputs)


def _frame(data: Any, **labels: Any) -> DataFrame:
    import pandas as pd

    return pd.DataFrame(data, **labels)


def _brief(value: object) -> str:
    if isinstance(value, np.ndarray):
        return (
            np.array2string(value, precision=4, separator=", ") if value.size <= 6 and value.ndim == 1 else f"array{value.shape}"
        )
    if isinstance(value, list | dict) and len(value) > 6:
        return f"({len(value)} entries)"
    if isinstance(value, dict):
        return "{" + ", ".join(f"{k!r}: {_brief(v)}" for k, v in value.items()) + "}"
    return f"{value:.4g}" if isinstance(value, float) else repr(value)


@dataclass(repr=False, eq=False)
class _Result:
    def __repr__(self) -> str:
        shown = (
            f"{f.name}={_brief(getattr(self, f.name))}" for f in fields(self) if f.repr and getattr(self, f.name) is not None
        )
        return f"{type(self).__name__}({', '.join(shown)})"


@dataclass(repr=False, eq=False, kw_only=True)
class _Reading(_Result):
    """How a log was read: the header used for each name, the runs of consecutive rows, and the rows left out."""

    columns: dict[str, str] = field(default_factory=dict, repr=False)
    episodes: int | None = None
    skipped: int = field(default_factory=int, repr=False)
    warnings: list[str] = field(default_factory=list, repr=False)


def build(kind: type[R], answer: Json) -> R:
    """Make a result from an answer. Fields that later servers add are left out."""

    def convert(annotation: str, value: Any) -> Any:
        if value is None:
            return None
        if annotation.startswith("Array"):
            return np.asarray(value, dtype=float)
        if annotation.startswith("Score"):
            return build(Score, value)
        return float(value) if annotation.startswith("float") else value

    # The server leaves out an empty list, for which the field's default then stands.
    given = (f for f in fields(kind) if f.name in answer or f.default_factory is MISSING)
    return kind(**{f.name: convert(str(f.type), answer.get(f.name)) for f in given})


@dataclass(repr=False, eq=False)
class Errors(_Result):
    """‖ε‖ before and ‖ε_a‖ after each sample was learned. Judge a model by ε."""

    epsilon_norm: Array
    epsilon_a_norm: Array

    def __repr__(self) -> str:
        last = (
            f", last ‖ε‖ {self.epsilon_norm[-1]:.3g}, last ‖ε_a‖ {self.epsilon_a_norm[-1]:.3g}" if self.epsilon_norm.size else ""
        )
        return f"Errors({self.epsilon_norm.size} samples{last})"

    def to_frame(self) -> DataFrame:
        """Return a row for each sample."""
        return _frame({"epsilon_norm": self.epsilon_norm, "epsilon_a_norm": self.epsilon_a_norm})

    def plot(self, ax: Axes | None = None) -> Axes:
        """Plot both norms on a log scale."""
        return _plot.errors(self.epsilon_norm, self.epsilon_a_norm, ax)


@dataclass(repr=False, eq=False)
class Learned(Errors, _Reading):
    """The errors of the samples `accepted`, and how their log was read: `columns`, `episodes`, `skipped` and `warnings`."""

    accepted: int

    def __repr__(self) -> str:
        last = f", last ‖ε‖ {self.epsilon_norm[-1]:.3g}" if self.epsilon_norm.size else ""
        return f"Learned({self.accepted} samples, episodes={self.episodes}, skipped={self.skipped}{last})"


@dataclass(repr=False, eq=False)
class FitReport(_Reading):
    """How a model was chosen: the `candidates`, best first, by their held-out forecasts of `horizon` steps."""

    candidates: list[Json]
    horizon: int

    def __repr__(self) -> str:
        chosen = next(candidate for candidate in self.candidates if candidate["chosen"])
        return (
            f"FitReport(chose {chosen['model']} of {len(self.candidates)} candidates, "
            f"held-out RMSE {_brief(np.array(chosen['rmse']))} over {self.horizon} steps)"
        )

    def to_frame(self) -> DataFrame:
        """Return a row for each candidate, with its settings named as in `model.delays`."""
        import pandas as pd

        return pd.json_normalize(self.candidates)


@dataclass(repr=False, eq=False)
class Step(_Result):
    """A fleet after one step. Only differential robots have `headings`."""

    step: int
    state: Array
    components: Array
    utility: float
    min_gap: float
    epsilon: Array
    epsilon_a: Array
    headings: Array | None = None


@dataclass(repr=False, eq=False, kw_only=True)
class _Plan(_Result):
    """A system's plan: the `inputs`, and their forecast `states` from the present one on.

    Each of `breaches` says which `state` passes its bounds, at which `step` and `by` how much. `unseen` lists the steps that go
    where the model has no data.
    """

    inputs: Array | None = field(default=None, repr=False)
    states: Array | None = field(default=None, repr=False)
    breaches: list[Json] = field(default_factory=list, repr=False)
    unseen: list[int] = field(default_factory=list, repr=False)


@dataclass(repr=False, eq=False)
class Tick(_Plan):
    """The input to apply until the next tick. A fleet gets two numbers a robot, or none if the status is infeasible or failed.

    `ignored` lists the robots whose measurement was taken for a glitch, and `lost` those whose drives can no longer stop them.
    `stuck` lists those that have stopped making progress.
    A system gets its plan as in `Control`, the `disturbance` that the plan corrects for, and whether the last step was `learned`.
    """

    input: Array | None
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
class Drive(_Result):
    """What was learned of one robot's drive. Its two rates change by `theta`ᵀζ a second, with ζ named by `regressors`.

    `gain` to `lag` are `theta` in the terms of `Session.set_plant`, and None where this kind of robot has no such term.
    `error` is a running RMS of the acceleration that was not foreseen. Unless `adaptive`, this is the ideal drive.
    """

    robot: int
    adaptive: bool
    theta: Array
    regressors: list[str]
    outputs: list[str]
    delay: int
    gain: float
    rotation: float | None
    drag: float | None
    wind: Array | None
    lag: float | None
    error: float
    samples: int
    changes: int
    steps_since_change: int | None
    changed_step: int | None
    learning: bool
    lost: bool

    def to_frame(self) -> DataFrame:
        """Return `theta` with its names."""
        return _frame(self.theta, index=self.regressors, columns=self.outputs)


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
class Trajectory(_Result):
    """A fleet's motion. `states`, and differential robots' `headings`, have one row more than the steps between them.

    `targets` are where they are now, and `target_positions` where they were, indexed as `positions` is. `times` has the seconds
    from the fleet's placement to each state, and `radii` each robot's radius. An `arena` has no `arena_radius`.
    """

    states: Array
    inputs: Array
    utility: Array
    epsilon_norm: Array
    epsilon_a_norm: Array
    targets: Array
    arena_radius: float | None
    robot_radius: float
    headings: Array | None = field(default=None, kw_only=True)
    radii: Array | None = field(default=None, kw_only=True, repr=False)
    times: Array | None = field(default=None, kw_only=True, repr=False)
    target_positions: Array | None = field(default=None, kw_only=True, repr=False)
    arena: Json | None = field(default=None, kw_only=True, repr=False)
    obstacles: list[Json] = field(default_factory=list, kw_only=True, repr=False)

    @property
    def positions(self) -> Array:
        """The positions, indexed by state, robot and axis."""
        return self.states[:, : self.targets.size].reshape(len(self.states), -1, 2)

    @property
    def errors(self) -> Errors:
        """The model's errors on the way."""
        return Errors(self.epsilon_norm, self.epsilon_a_norm)

    def to_frame(self) -> DataFrame:
        """Return a row for each state and the input applied at it, as `Session.learn` takes them."""
        robots = len(self.targets)
        states, inputs = fleet_columns(robots, differential=self.headings is not None)
        frame = _frame(self.states, columns=states)
        if self.headings is not None:
            frame = frame.join(_frame(self.headings, columns=_numbered(robots, "heading")))
        return frame.join(_frame(self.inputs.reshape(-1, len(inputs)), columns=inputs))

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the arena, its obstacles, the paths, the targets and where the robots ended, with their headings."""
        return _plot.arena(self, ax)


@dataclass(repr=False, eq=False)
class Run(Trajectory):
    """A closed-loop run. `lost` lists the robots whose drives, at the end, can no longer stop them.

    `stuck` lists those that have stopped making progress. With `gave_up`, `until_settled` stopped early for want of progress.
    """

    settled: bool
    settle_step: int | None
    max_distance: float
    min_gap: float
    collisions: int
    braked: int
    lost: list[int] = field(default_factory=list)
    stuck: list[int] = field(default_factory=list)
    gave_up: bool = False

    def __repr__(self) -> str:
        verdict = f"settled at step {self.settle_step}" if self.settled else "gave up" if self.gave_up else "not settled"
        stuck = f", stuck robots {self.stuck}" if self.stuck else ""
        lost = f", lost robots {self.lost}" if self.lost else ""
        return (
            f"Run({len(self.inputs)} steps, {verdict}, furthest from its target {self.max_distance:.2g} m, "
            f"smallest gap {self.min_gap:.2g} m, {self.collisions} collisions{stuck}{lost})"
        )


@dataclass(repr=False, eq=False)
class History(_Result):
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
        return _frame(np.hstack([self.states, self.references, inputs]), index=self.steps, columns=columns)

    def plot(self, state: int = 0, ax: Axes | None = None) -> Axes:
        """Plot one state beside its reference."""
        series = {"measured": self.states[:, state], "reference": self.references[:, state]}
        return _plot.lines(series, self.state_names[state], ax)


@dataclass(repr=False, eq=False)
class Theta(_Result):
    """Θ̂, with a row for each regressor and a column for each output. Each block multiplies its terms from the left."""

    theta: Array
    regressors: list[str]
    outputs: list[str]
    blocks: dict[str, Array]
    standard_errors: Array | None = None

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.theta, dtype=dtype)

    def to_frame(self, *, standard_errors: bool = False) -> DataFrame:
        """Return Θ̂ with its names, or else its standard errors."""
        if standard_errors and self.standard_errors is None:
            raise ValueError("ask for them first, with theta(standard_errors=True)")
        return _frame(self.standard_errors if standard_errors else self.theta, index=self.regressors, columns=self.outputs)


@dataclass(repr=False, eq=False)
class LinearModel(_Result):
    """z⁺ = a z + b u + e exogenous + offset."""

    states: list[str]
    inputs: list[str]
    exogenous: list[str]
    a: Array
    b: Array
    e: Array
    offset: Array
    eigenvalues: NDArray[np.complex128]
    warnings: list[str] = field(default_factory=list, repr=False)


@dataclass(repr=False, eq=False)
class Score(_Result):
    """One error signal, prediction minus measurement. After a divergence it has no RMSE."""

    rmse: float | None
    rmse_per_output: Array | None
    error_norm: Array
    errors: Array | None
    diverged: bool
    diverged_step: int | None

    def __repr__(self) -> str:
        return f"diverged at step {self.diverged_step}" if self.diverged else f"RMSE {self.rmse:.4g}"


@dataclass(repr=False, eq=False)
class Validation(_Reading):
    """How a model does on data it has not seen. `hold_last` is the score to beat, and `n_step` needs a `horizon`."""

    samples: int
    one_step: Score
    rollout: Score | None
    hold_last: Score | None
    adaptive: dict[str, Score] | None
    outputs: list[str]
    measured: Array | None
    n_step: Score | None = None

    def plot(self, output: int = 0, ax: Axes | None = None) -> Axes:
        """Plot one output's forecasts against its measurements. This needs `validate(series=True)`."""
        if self.measured is None:
            raise ValueError("validate with series=True to keep what a plot needs")
        measured, scores = self.measured[:, output], {"free run": self.rollout, "one step ahead": self.one_step}
        errors = {name: s.errors[:, output] for name, s in scores.items() if s and s.errors is not None}
        forecasts = {name: measured[: len(e)] + e for name, e in errors.items()}
        return _plot.lines({"measured": measured, **forecasts}, self.outputs[output % len(self.outputs)], ax)


@dataclass(repr=False, eq=False)
class Prediction(_Result):
    """A forecast: the outputs after each step, and the states from the start on."""

    predicted: Array
    states: Array | None
    outputs: list[str]
    relifted: bool
    diverged: bool
    diverged_step: int | None
