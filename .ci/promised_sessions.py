"""The sessions that a release is made to store, and the calls that teach and read them. Every release must accept them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

Json = dict[str, Any]


@dataclass(frozen=True)
class Call:
    method: str
    path: str
    body: Json | bytes | None = None
    key: str | None = None


def fleet(**settings: Any) -> Json:
    return {"kind": "fleet", "scenario": "ring-2", **settings}


def system(**settings: Any) -> Json:
    return {"kind": "system", "states": ["level", "θ"], "inputs": ["pump"], **settings}


def regression(**settings: Any) -> Json:
    return {"kind": "regression", "regressors": ["a", "b", "c"], "outputs": ["y", "z"], **settings}


ESTIMATORS: dict[str, Json] = {
    "rls": {"kind": "rls"},
    "batch": {"kind": "batch"},
    "instantaneous": {"kind": "instantaneous"},
    "gradient": {"kind": "gradient", "gain": 0.5},
    "forgetting": {"forgetting": 0.98, "p0": 10, "rho": 0.5},
    "reset_every": {"reset_every": 7, "p0": 10},
    "reset_below": {"reset_below": 0.1, "p0": 10},
}

SESSIONS: dict[str, Json] = {
    "default": fleet(scenario="ring-5"),
    **{
        f"{profile}-{scope}": fleet(profile=profile, model={"scope": scope})
        for profile in ("standard", "published")
        for scope in ("shared", "decentralized", "centralized")
    },
    # Its snapshot is larger than one NATS message.
    "large": fleet(scenario="ring-3", model={"scope": "centralized"}),
    "own-robots": fleet(
        scenario=None,
        robots=[{"position": [-4, 0], "velocity": [0.5, 0], "target": [4, 1]}, {"position": [4, 0], "target": [-4, -1]}],
        name='Søren\'s "pair" <1>',
        seed=-7,
        dt=0.1,
        arena_radius=9,
        robot_radius=0.5,
        input_bounds=[-2, 2],
        utility={"kind": "published", "weights": [1, 2, 3, 4, 5, 6]},
        control={"safety": False},
    ),
    "short-history": fleet(history_bytes=4096),
    "fleet-linear": fleet(model={"kind": "linear"}),
    "fleet-features": fleet(model={"kind": "input_bilinear", "features": {"count": 3}}),
    **{
        f"fleet-{kind}": fleet(model={"kind": "linear"}, estimator=ESTIMATORS[kind])
        for kind in ("batch", "gradient", "instantaneous")
    },
    **{f"system-{kind}": system(model={"kind": kind}) for kind in ("bilinear", "input_bilinear", "cubic")},
    "system-delays": system(model={"delays": 2, "constant": False}),
    "system-angles": system(model={"angles": ["θ"], "predict_observables": True}),
    "system-rbf": system(model={"features": {"kind": "rbf", "count": 4, "width": 0.7, "range": [-2, 2]}}),
    "system-neural": system(model={"features": {"kind": "neural", "count": 4}}, seed=3),
    "system-autonomous": system(inputs=[]),
    **{f"system-{name}": system(estimator=estimator) for name, estimator in ESTIMATORS.items()},
    **{f"regression-{name}": regression(estimator=estimator) for name, estimator in ESTIMATORS.items()},
    "regression-bounds": regression(estimator={"theta_bounds": [-0.1, 0.1], "p0": 10}),
    "regression-priors": regression(
        estimator={"theta0": [[0.1, 0]] * 3, "theta_lower": [[0, -1]] * 3, "theta_upper": [[1, 0.05]] * 3, "p0": 10}
    ),
}


def navigated(settings: Json) -> bool:
    """Tell whether the utility holds the wanted velocity, which a release is free to improve."""
    kinds = settings.get("profile"), settings.get("utility", {}).get("kind")
    return settings["kind"] == "fleet" and "published" not in kinds


def noise(seed: int, rows: int, columns: int) -> Any:
    return np.random.default_rng([seed, columns]).uniform(-1, 1, (rows, columns)).tolist()


def robots(settings: Json) -> int:
    return len(settings["robots"]) if "robots" in settings else int(settings["scenario"].removeprefix("ring-"))


def samples(settings: Json, seed: int, rows: int) -> Json:
    """Make samples of noise. They excite every regressor, so that rounding moves Θ̂ little."""
    if settings["kind"] == "regression":
        return {"regressors": noise(seed, rows, 3), "outputs": noise(seed, rows, 2)}
    if settings["kind"] == "fleet":
        count = robots(settings)
        return {"episodes": [{"states": noise(seed, rows, 4 * count), "inputs": noise(seed, rows, 2 * count)}]}
    return {"episodes": [{"states": noise(seed, rows, 2), "inputs": noise(seed, rows, 1) if settings["inputs"] else None}]}


def lessons(settings: Json, seed: int) -> list[Call]:
    """Return a change of every sort that the journal records."""
    if settings["kind"] != "fleet":
        return [Call("POST", "/samples", samples(settings, seed, 60)), Call("POST", "/samples", samples(settings, seed + 1, 5))]
    count = robots(settings)
    return [
        Call("POST", "/identify", {"steps": 40, "signal": "exploration"}),
        Call("POST", "/identify", {"steps": 8, "signal": "random"}),
        Call("POST", "/samples", samples(settings, seed, 3)),
        Call("POST", "/reset", {"scenario": f"random-{count}"}),
        Call("POST", "/run", {"steps": 25}),
        Call("PUT", "/targets", {"targets": [[6 * np.cos(1.2 * i), 6 * np.sin(1.2 * i)] for i in range(count)]}),
        Call("POST", "/run", {"steps": 2, "controller": "nonlinear", "learn": False}),
        Call("POST", "/step", {"input": [0.5, -0.25] * count}),
    ]


def sequel(settings: Json) -> list[Call]:
    """Return changes whose outcome rests on what no route shows: P, the random state and the controller's own."""
    calls = [Call("POST", "/samples", samples(settings, 100, 10))]
    if settings["kind"] == "fleet":
        calls += [
            Call("POST", "/step", {}),
            Call("POST", "/run", {"steps": 10}),
            Call("POST", "/identify", {"steps": 4, "signal": "random"}),
        ]
    return calls


def questions(settings: Json) -> list[Call]:
    """Return the calls that change nothing. A release may refuse some, such as /linear for a cubic model."""
    calls = [Call("GET", path) for path in ("", "/theta?blocks=true", "/linear", "/diagnostics", "/errors")]
    calls.append(Call("POST", "/validate", samples(settings, 200, 5)))
    if settings["kind"] == "regression":
        return [*calls, Call("POST", "/predict", {"regressors": noise(300, 2, 3)})]
    if settings["kind"] == "fleet":
        calls += [Call("GET", "/theta?robot=1"), Call("GET", "/history")]
        return [*calls, Call("POST", "/predict", {"steps": 2}), Call("POST", "/control", {})]
    start: Json = {"state": [0.3, -0.2]}
    delays = settings.get("model", {}).get("delays")
    if delays:
        start |= {"past_states": noise(300, delays, 2), "past_inputs": noise(300, delays, 1)}
    control = {**start, "weights": [1, -1], "input_bounds": [-1, 1]}
    return [*calls, Call("POST", "/predict", {**start, "steps": 2}), Call("POST", "/control", control)]
