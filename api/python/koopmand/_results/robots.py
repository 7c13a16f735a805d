"""A fleet's motion and its drives."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from .. import _plot
from .._animation import Animation, animate
from .._arrays import Array
from .._data import fleet_columns, numbered
from .._http import Json
from .base import Result, frame_of
from .learning import Errors

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame


@dataclass(repr=False, eq=False)
class Step(Result):
    """A fleet after one step. Only differential robots have `headings`."""

    step: int
    state: Array
    components: Array
    utility: float
    min_gap: float
    epsilon: Array
    epsilon_a: Array
    headings: Array | None = None


@dataclass(repr=False, eq=False)
class Drive(Result):
    """What was learned of one robot's drive. Its two rates change by `theta`ᵀζ a second, with ζ named by `regressors`.

    `gain` to `lag` are `theta` in the terms of `Session.set_plant`. A holonomic robot has None for `lag`, and a differential
    one for `rotation`, `drag` and `wind`.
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
        return frame_of(self.theta, index=self.regressors, columns=self.outputs)


@dataclass(repr=False, eq=False)
class Trajectory(Result):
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
    radii: Array = field(default_factory=lambda: np.empty(0), kw_only=True, repr=False)
    times: Array = field(default_factory=lambda: np.empty(0), kw_only=True, repr=False)
    target_positions: Array = field(default_factory=lambda: np.empty(0), kw_only=True, repr=False)
    arena: Json | None = field(default=None, kw_only=True, repr=False)
    obstacles: list[Json] = field(default_factory=list, kw_only=True, repr=False)

    def __post_init__(self) -> None:
        # A trajectory that is made by hand may have only the positional fields. Its `times` then stay empty.
        if not self.radii.size:
            self.radii = np.full(len(self.targets), self.robot_radius)
        if not self.target_positions.size:
            self.target_positions = np.tile(self.targets, (len(self.states), 1, 1))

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
        frame = frame_of(self.states, columns=states)
        if self.headings is not None:
            frame = frame.join(frame_of(self.headings, columns=numbered(robots, "heading")))
        return frame.join(frame_of(self.inputs.reshape(-1, len(inputs)), columns=inputs))

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the arena, its obstacles, the paths, the targets and where the robots ended, with their headings."""
        return _plot.arena(self, ax)

    def animate(self, *, frames: int = 60, fps: float = 12.5) -> Animation:
        """Film the motion in at most so many `frames`, played at `fps` a second. A notebook shows it, and `save` writes a GIF."""
        return animate(self, frames, fps)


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
