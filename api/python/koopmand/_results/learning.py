"""The results of teaching a model and of scoring it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Generic

import numpy as np
from typing_extensions import TypeVar

from .. import _plot
from .._arrays import Array
from .._http import Json
from .._labels import place_of
from .base import Reading, Result, brief, frame_of, pandas

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame


@dataclass(repr=False, eq=False)
class Errors(Result):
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
        return frame_of({"epsilon_norm": self.epsilon_norm, "epsilon_a_norm": self.epsilon_a_norm})

    def plot(self, ax: Axes | None = None) -> Axes:
        """Plot both norms on a log scale."""
        return _plot.errors(self.epsilon_norm, self.epsilon_a_norm, ax)


@dataclass(repr=False, eq=False)
class Learned(Errors, Reading):
    """The errors of the samples `accepted`, and how their log was read: `columns`, `episodes`, `skipped` and `warnings`."""

    accepted: int

    def __repr__(self) -> str:
        last = f", last ‖ε‖ {self.epsilon_norm[-1]:.3g}" if self.epsilon_norm.size else ""
        return f"Learned({self.accepted} samples, episodes={self.episodes}, skipped={self.skipped}{last})"


@dataclass(repr=False, eq=False)
class FitReport(Reading):
    """How a model was chosen: the `candidates`, best first, by their held-out forecasts of `horizon` steps."""

    candidates: list[Json]
    horizon: int

    def __repr__(self) -> str:
        chosen = next(candidate for candidate in self.candidates if candidate["chosen"])
        return (
            f"FitReport(chose {chosen['model']} of {len(self.candidates)} candidates, "
            f"held-out RMSE {brief(np.array(chosen['rmse']))} over {self.horizon} steps)"
        )

    def to_frame(self) -> DataFrame:
        """Return a row for each candidate, with its settings named as in `model.delays`."""
        return frame_of(pandas().json_normalize(self.candidates))


@dataclass(repr=False, eq=False)
class Score(Result):
    """One error signal, prediction minus measurement. After a divergence it has no RMSE.

    `float(score)` is the RMSE as a plain number, and raises a `ValueError` after a divergence.
    """

    rmse: float | None
    rmse_per_output: Array | None
    error_norm: Array
    errors: Array | None
    diverged: bool
    diverged_step: int | None

    def __repr__(self) -> str:
        return f"diverged at step {self.diverged_step}" if self.diverged else f"RMSE {brief(self.rmse)}"

    def __float__(self) -> float:
        if self.rmse is None:
            raise ValueError(f"the forecast diverged at step {self.diverged_step}, so it has no RMSE")
        return self.rmse


# The type of the scores that need motion: Score for a fleet or a system, and None for a regression.
MotionScore = TypeVar("MotionScore", bound=Score | None, default=Score | None, covariant=True)


@dataclass(repr=False, eq=False)
class Validation(Reading, Generic[MotionScore]):
    """How a model does on data it has not seen. `hold_last` is the score to beat, and `n_step` needs a `horizon`.

    A regression has None for `rollout` and `hold_last`.
    """

    samples: int
    one_step: Score
    rollout: MotionScore
    hold_last: MotionScore
    adaptive: dict[str, Score] | None
    outputs: list[str]
    measured: Array | None
    n_step: Score | None = None

    def plot(self, output: int | str = 0, ax: Axes | None = None) -> Axes:
        """Plot the forecasts of an output, by name or number, against its measurements. This needs `validate(series=True)`."""
        if self.measured is None:
            raise ValueError("validate with series=True to keep what a plot needs")
        place = place_of("output", output, self.outputs)
        measured = self.measured[:, place]
        scores: dict[str, Score | None] = {"free run": self.rollout, "one step ahead": self.one_step}
        # A forecast that diverges at once leaves no errors.
        errors = {name: s.errors[:, place] for name, s in scores.items() if s and s.errors is not None and s.errors.size}
        forecasts = {name: measured[: len(e)] + e for name, e in errors.items()}
        return _plot.lines({"measured": measured, **forecasts}, self.outputs[place], ax)
