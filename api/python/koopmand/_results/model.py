"""A learned model, and its forecasts."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _plot
from .._arrays import Array
from .._labels import numbers, place_of
from .base import Result, frame_of

if TYPE_CHECKING:
    from control import StateSpace
    from matplotlib.axes import Axes
    from pandas import DataFrame


@dataclass(repr=False, eq=False)
class Theta(Result):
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
        return frame_of(self.standard_errors if standard_errors else self.theta, index=self.regressors, columns=self.outputs)


def _signals(names: list[str]) -> list[str]:
    """Return names as python-control needs them: distinct, and without dots."""
    signals: list[str] = []
    for name in names:
        signal = name.replace(".", "_")
        while signal in signals:
            signal += "_"
        signals.append(signal)
    return signals


@dataclass(repr=False, eq=False)
class LinearModel(Result):
    """z⁺ = a z + b u + e exogenous + offset, in steps of `dt` seconds if the session has a `dt`."""

    states: list[str]
    inputs: list[str]
    exogenous: list[str]
    a: Array
    b: Array
    e: Array
    offset: Array
    eigenvalues: NDArray[np.complex128]
    warnings: list[str] = field(default_factory=list, repr=False)
    dt: float | None = None

    def to_statespace(self, *, deviations: bool = False) -> StateSpace:
        """Return it as python-control's discrete StateSpace, whose outputs are the states.

        That has no affine terms, so the `inputs` are followed by the `exogenous` terms and by one named offset. Hold that at 1.
        With `deviations` it has the `inputs` alone, as a design of feedback needs. It then gives the difference between two
        motions that have the same exogenous terms, such as the distance from an equilibrium.

        With feedthrough, the effect of the next input becomes the matrix D. The StateSpace's own state is then z − D u.
        """
        try:
            from control import StateSpace
        except ImportError as missing:
            raise ImportError("a StateSpace needs python-control: pip install control") from missing
        order = len(self.states)
        b = self.b.reshape(order, len(self.inputs))
        inputs = self.inputs
        d = np.zeros_like(b)
        half = len(inputs) // 2
        if inputs and inputs[half:] == [f"{name}[+1]" for name in inputs[:half]]:
            inputs = inputs[:half]
            d = b[:, half:]
            b = b[:, :half] + self.a @ d
        if not deviations:
            b = np.column_stack([b, self.e.reshape(order, len(self.exogenous)), self.offset])
            d = np.pad(d, ((0, 0), (0, len(self.exogenous) + 1)))
            inputs = [*inputs, *self.exogenous, "offset"]
        if not inputs:
            raise ValueError("deviations: expected a model with inputs, got none; its motion is that of the matrix `a`")
        states = _signals(self.states)
        # To python-control, True is a step of unknown length.
        return StateSpace(self.a, b, np.eye(order), d, self.dt or True, states=states, outputs=states, inputs=_signals(inputs))


@dataclass(repr=False, eq=False)
class Prediction(Result):
    """A forecast: the outputs after each step, and the states from the start on."""

    predicted: Array
    states: Array | None
    outputs: list[str]
    relifted: bool
    diverged: bool
    diverged_step: int | None
    state_names: list[str] = field(default_factory=list, repr=False)

    def plot(self, signal: int | str = 0, ax: Axes | None = None, *, measured: ArrayLike | None = None) -> Axes:
        """Plot the forecast of a state or an output, by name or number. The states are numbered first.

        `measured` holds that signal's true values to draw beside it: a state's from the start on, an output's after each step.
        """
        names = list(dict.fromkeys([*self.state_names, *self.outputs]))
        name = names[place_of("signal", signal, names)]
        truth = None if measured is None else np.atleast_1d(numbers(measured).squeeze())
        if truth is not None and truth.ndim != 1:
            raise ValueError(f"measured: expected the values of {name!r} alone, got shape {truth.shape}")
        if self.states is not None and name in self.state_names:
            first, values = 0, self.states[:, self.state_names.index(name)]
        else:
            first, values = 1, self.predicted.reshape(-1, len(self.outputs))[:, self.outputs.index(name)]
        # One value too few would look like a lag of the model.
        if truth is not None and len(truth) != len(values) and not self.diverged:
            raise ValueError(f"measured: expected {len(values)} values, from step {first} on, got {len(truth)}")
        return _plot.forecast(values, truth, first, name, self.diverged, ax)
