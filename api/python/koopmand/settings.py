"""The types of settings, for completion and type checkers. Each is a plain dict or string, under the API's names."""

import os
from collections.abc import Sequence
from typing import Any, Literal, TypeAlias, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Values

__all__ = [
    "Arena",
    "Estimator",
    "Faults",
    "Features",
    "FleetControl",
    "FleetModel",
    "Obstacle",
    "Plant",
    "Robot",
    "SystemControl",
    "SystemModel",
    "Utility",
]

Whole: TypeAlias = int | np.integer[Any]
Real: TypeAlias = float | np.floating[Any] | np.integer[Any]
Profile: TypeAlias = Literal["standard", "published"]
Signal: TypeAlias = Literal["exploration", "published", "sines", "random"]
Controller: TypeAlias = Literal["lp", "nonlinear"]
Decimal: TypeAlias = Literal["point", "comma"]
Missing: TypeAlias = Literal["refuse", "skip"]


class NoMore(TypedDict):
    """Other keywords. A type checker refuses them, and at run time the server judges them."""


class Faults(TypedDict, total=False):
    """How a simulated robot differs from the ideal. The controller is not told.

    A holonomic robot accelerates at `gain`·R(`rotation`)·U(k − `delay`) + `wind` − `drag`·v, with a delay of 0 to 3 steps.
    A differential robot's wheels follow a command in `lag` seconds.
    `position_noise`, `velocity_noise` and `heading_noise` are the standard deviations of what is measured.
    """

    gain: Real
    rotation: Real
    drag: Real
    wind: ArrayLike
    delay: Whole
    lag: Real
    position_noise: Real
    velocity_noise: Real
    heading_noise: Real


class Plant(Faults, total=False):
    """The `kind` of robot, and the `Faults` of those that have none of their own.

    `command_bounds` are a differential robot's largest speed and turn rate, by default [1.5, 6].
    """

    kind: Literal["holonomic", "differential"]
    command_bounds: ArrayLike


class _Journey(TypedDict):
    position: ArrayLike
    target: ArrayLike


class Robot(_Journey, total=False):
    """One robot, which goes from `position` to `target`, each [x, y].

    It may start with a `velocity` and, if differential, a `heading`. A `target_velocity` moves its target.
    `radius` and the faults in `plant` replace the fleet's.
    """

    velocity: ArrayLike
    target_velocity: ArrayLike
    radius: Real
    heading: Real
    plant: Faults


class Arena(TypedDict, total=False):
    """A floor that is not round: a `polygon` of rows [x, y], or a MovingAI `map` with cells that are `cell` metres wide.

    A `pathlib.Path` is read, and a string is the map's text.
    """

    polygon: ArrayLike
    map: str | os.PathLike[str]
    cell: Real


class Obstacle(TypedDict, total=False):
    """A `polygon` of rows [x, y], or a disc with a `center`, a `radius` and perhaps a `velocity`."""

    polygon: ArrayLike
    center: ArrayLike
    radius: Real
    velocity: ArrayLike


class Utility(TypedDict, total=False):
    """What a fleet's controller maximizes: its `kind`, and six `weights` for all robots alike or for each."""

    kind: Literal["arrive", "published"]
    weights: Values


class Features(TypedDict, total=False):
    """Extra observables, drawn from the seed: `count` radial basis functions or tanh units, by `kind`, of some `width`.

    Each state is scaled to [-1, 1] from its `range`, which is one [low, high] for all or a row for each.
    """

    kind: Literal["rbf", "neural"]
    count: Whole
    width: Real
    range: ArrayLike


class _Model(TypedDict, total=False):
    kind: Literal["linear", "bilinear", "input_bilinear", "cubic"]
    features: Features


class FleetModel(_Model, total=False):
    """The form of a fleet's model. `kind` chooses the regressor's terms, by default bilinear, and `features` adds to them.

    `scope` gives one Θ̂ over the whole fleet's state, one for each robot, or one that all share.
    `wanted_velocity` adds the velocity that leads to the target as observables.
    """

    scope: Literal["centralized", "decentralized", "shared"]
    wanted_velocity: bool


class SystemModel(_Model, total=False):
    """The form of a system's model. `kind` chooses the regressor's terms, by default linear.

    The regressor also holds a `constant`, unless that is False, the `features`, and `observables` such as "sqrt(h)".
    `delays` adds so many past states and inputs, and `input_delays` sets the number of inputs apart.
    With `feedthrough`, a row's state also depends on that row's input.
    `angles` names the states that wrap round, and `invariant` those whose value does not matter to the motion.
    With `predict_observables`, the model predicts its observables as well as its states, as EDMD does.
    """

    constant: bool
    delays: Whole
    input_delays: Whole
    feedthrough: bool
    angles: Sequence[str]
    invariant: Sequence[str]
    observables: Sequence[str]
    predict_observables: bool


class Estimator(TypedDict, total=False):
    """How Θ̂ is learned. The default `kind` is recursive least squares. A setting that the kind has no use for is refused.

    It starts from `theta0`, with P₀ = `p0`·I, and `rho` is the ρ of its update.
    With `scaled`, the fit depends on neither units nor offsets, which is the default for a system or regression.
    `forgetting` is λ, from 0.001 to 1. With `directional`, it forgets only along each sample's regressor.
    P returns to P₀ after `reset_every` updates, or when its least eigenvalue falls to `reset_below`.
    `gain` is the gradient method's γ, between 0 and 2.
    `theta_bounds` is one [low, high] for all of Θ̂, while `theta_lower` and `theta_upper` bound each entry.
    """

    kind: Literal["rls", "batch", "instantaneous", "gradient"]
    rho: Real
    p0: Real
    scaled: bool
    theta0: ArrayLike
    reset_every: Whole
    reset_below: Real
    forgetting: Real
    directional: bool
    gain: Real
    theta_bounds: ArrayLike
    theta_lower: ArrayLike
    theta_upper: ArrayLike


class FleetControl(TypedDict, total=False):
    """How a fleet is steered. `safety` prevents collisions, and `adaptive` learns each robot's drive and steers through it.

    `margin` is the room in metres that is kept for what cannot be foreseen.
    """

    safety: bool
    adaptive: bool
    margin: Real


class SystemControl(TypedDict, total=False):
    """The keywords of a plan in `Session.control` and `tick`, and a system's defaults for them. It looks `horizon` steps ahead.

    A plan follows a `reference`, at the cost of `state_weights` on its errors, `input_weights` on its inputs and `rate_weights`
    on their changes. With `weights` instead, it maximizes the weighted outputs.
    `input_bounds`, `state_bounds` and `rate_bounds` are one [low, high] for all, or one for each.
    """

    reference: Values | None
    horizon: Whole | None
    state_weights: Values | None
    input_weights: Values | None
    rate_weights: Values | None
    weights: Values | None
    input_bounds: Values | None
    state_bounds: Values | None
    rate_bounds: Values | None
