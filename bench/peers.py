"""The published recipe in numpy, OpenBLAS and HiGHS, as a careful user would write it."""

from collections.abc import Callable
from typing import Protocol

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import blas
from scipy.optimize import linprog

Array = NDArray[np.float64]


class Estimator(Protocol):
    """Recursive least squares."""

    theta: Array

    def update(self, zeta: Array, y: Array) -> None:
        """Learn from one sample."""


class PlainRLS:
    """The textbook update in numpy."""

    def __init__(self, regressors: int, outputs: int) -> None:
        self.theta: Array = np.zeros((regressors, outputs))
        self.p: Array = 100 * np.eye(regressors)

    def update(self, zeta: Array, y: Array) -> None:
        gain = self.p @ zeta
        scaled = gain / (1 + zeta @ gain)
        self.theta -= np.outer(scaled, zeta @ self.theta - y)
        self.p -= np.outer(scaled, gain)


class BlasRLS:
    """The same in place, on one triangle of P: dsymv, dsyr and dger."""

    def __init__(self, regressors: int, outputs: int) -> None:
        self.theta: Array = np.zeros((regressors, outputs), order="F")
        self.p: Array = np.asfortranarray(100 * np.eye(regressors))

    def update(self, zeta: Array, y: Array) -> None:
        gain = blas.dsymv(1.0, self.p, zeta)
        rate = -1 / (1 + blas.ddot(zeta, gain))
        epsilon = blas.dgemv(1.0, self.theta, zeta, beta=-1.0, y=y, trans=1)
        blas.dger(rate, gain, epsilon, a=self.theta, overwrite_a=True)
        blas.dsyr(rate, gain, a=self.p, overwrite_a=True)


def linear(a: Array, b: Array, u: Array) -> Array:
    """Return the linear regressor."""
    return np.concatenate((a, b, u))


def bilinear(a: Array, b: Array, u: Array) -> Array:
    """Return the bilinear regressor, in the paper's layout."""
    pairs = ((a, a), (a, b), (b, b), (u, a), (u, b))
    return np.concatenate((a, b, u, [1.0], *((x[:, None] * y).ravel() for x, y in pairs)))


Regressor = Callable[[Array, Array, Array], Array]


def components(state: Array, targets: Array) -> Array:
    """Return z₂ of the published utility, in the default arena."""
    position, velocity = state.reshape(2, -1, 2)
    error = position - targets
    d, s = np.hypot(*error.T), np.hypot(*velocity.T)
    cruise = 4 / (1 + np.exp(-10 * (d - 0.2)))
    apart = np.linalg.norm(position[:, None] - position, axis=2) + np.diag(np.full(len(d), np.inf))
    columns = (
        np.divide((error * velocity).sum(axis=1), d * s, out=np.zeros_like(d), where=d * s > 0),
        1 - np.exp(-(((s - cruise) / (0.8 * cruise)) ** 2)),
        np.exp(-(d**2) / 16 - d**2 / 36),
        np.exp(-(d**2 + s**2) / 0.05**2),
        np.logaddexp(0, np.log(6) - 40 * (9 - np.hypot(*position.T))),
        np.logaddexp(0, np.log(10) - 20 * (apart.min(axis=1) - 4)),
    )
    return np.stack(columns, axis=1).ravel()


class Fleet:
    """Three robots under the centralized bilinear model."""

    def __init__(self, starts: Array, targets: Array, estimator: Estimator) -> None:
        self.estimator = estimator
        self.weights: Array = np.tile([-1.0, -1, 5, 2, -2, -2], 3)
        self.targets = targets
        self.goal: Array = np.concatenate((targets.ravel(), np.zeros(6)))
        self.goal_components = components(self.goal, targets)
        self.place(starts)

    def place(self, starts: Array) -> None:
        """Put the robots down at rest."""
        self.state: Array = np.concatenate((starts.ravel(), np.zeros(6)))
        self.components = components(self.state, self.targets)

    def step(self, u: Array) -> None:
        """Apply an input, and learn from it."""
        zeta = bilinear(self.state - self.goal, self.components - self.goal_components, u)
        position, velocity = self.state[:6], self.state[6:]
        self.state = np.concatenate((position + 0.05 * velocity + 0.00125 * u, velocity + 0.05 * u))
        self.components = components(self.state, self.targets)
        self.estimator.update(zeta, self.components)

    def control(self) -> Array:
        """Solve the linear program with HiGHS."""
        weighted = self.estimator.theta @ self.weights
        c = (
            weighted[30:36]
            + weighted[721:793].reshape(6, 12) @ (self.state - self.goal)
            + weighted[793:].reshape(6, 18) @ (self.components - self.goal_components)
        )
        return np.asarray(linprog(-c, bounds=(-4, 3), method="highs").x)
