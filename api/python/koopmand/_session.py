"""One session on the server."""

from __future__ import annotations

import html
import os
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from tqdm import tqdm

from ._arrays import Array
from ._data import PIECE, Layout
from ._goal import goal
from ._http import Http, Json, KoopmandError
from ._labels import by_robot, flattened, fleet_weights, fold, framed, labels_of, matrix, numbers, ordered, vector
from ._logs import Columns, Data, Reader, Upload
from ._pairing import aligned, aligned_past
from ._results import (
    Control,
    Drive,
    Errors,
    FitReport,
    History,
    Learned,
    LinearModel,
    Prediction,
    Run,
    Score,
    Step,
    Theta,
    Tick,
    Trajectory,
    Validation,
    build,
)
from ._warnings import only_new, warn

# Numbers in the session's order, or in any order under their names.
Values: TypeAlias = "ArrayLike | Mapping[str, ArrayLike]"

_PLANE = ["x", "y"]


def _joined(answers: list[Json], *names: str) -> Json:
    return {name: np.concatenate([answer[name] for answer in answers]) for name in names}


def _warned(answer: Json) -> Json:
    warn(answer.get("warnings", []))
    return answer


class Session:
    """A plant and the model learned of it. Get one from a `Client`.

    Long work goes in pieces, under a progress bar. Interrupting it keeps the pieces that were done.
    """

    def __init__(self, http: Http, described: Json, progress: bool) -> None:
        self.id: str = described["id"]
        self._http = http
        self._described = described
        self._progress = progress
        self._layout = Layout.of(described)
        self._tick_warnings: set[str] = set()

    def _label(self) -> str:
        d = self._described
        name = f" {d['name']!r}" if d["name"] else ""
        return f"{d['kind']}{name} {self.id}, Θ̂ {d['regressor_count']}×{d['output_count']}"

    def __repr__(self) -> str:
        return f"Session({self._label()})"

    def _repr_html_(self) -> str:
        return f'<a href="{html.escape(self.url)}" target="_blank">{html.escape(self._label())}</a>'

    @property
    def url(self) -> str:
        """Where to watch it in the dashboard."""
        return f"{self._http.url}/#{self.id}"

    def _call(self, method: str, route: str, body: Json | None = None, **query: Any) -> Json:
        return self._http.json(method, f"sessions/{self.id}{route}", body, query)

    def _bar(self, what: str, total: int, unit: str) -> tqdm[Any]:
        return tqdm(desc=what, total=total, unit=unit, delay=1, leave=False, disable=not self._progress)

    def _paced(self, what: str, steps: int, most: int, do: Callable[[int], Json]) -> Iterator[Json]:
        """Do steps in pieces that grow to about half a second each. Exploration needs multiples of 4."""
        piece = 4
        with self._bar(what, steps, "step") as bar:
            while steps > 0:
                count, start = min(piece, steps), time.monotonic()
                answer = do(count)
                seconds = time.monotonic() - start
                yield answer
                bar.update(count)
                steps -= count
                if seconds < 0.25:
                    piece = max(min(4 * piece, most // 4 * 4), 4)

    def describe(self) -> Json:
        """Return the effective settings and the progress."""
        return self._call("GET", "")

    @property
    def state(self) -> Array:
        """A fleet's current state, or a system's at its last tick."""
        return np.array(self.describe()["state"], dtype=float)

    @property
    def headings(self) -> Array | None:
        """A differential fleet's current headings."""
        headings = self.describe().get("headings")
        return None if headings is None else numbers(headings)

    def identify(self, steps: int | None = None, signal: str | None = None) -> Errors:
        """Excite a fleet and learn from it. The default is the profile's identification."""
        total = steps if signal else steps or self._described.get("identification_steps")
        # Sines are drawn anew in each call, so they cannot go in pieces.
        if not total or total < 0 or signal == "sines":
            return build(Errors, self._call("POST", "/identify", {"steps": steps, "signal": signal}))
        pieces = self._paced(
            "identify", total, PIECE // 2, lambda n: self._call("POST", "/identify", {"steps": n, "signal": signal})
        )
        return build(Errors, _joined(list(pieces), "epsilon_norm", "epsilon_a_norm"))

    def learn(
        self,
        data: Data | None = None,
        *,
        states: Values | None = None,
        inputs: Values | None = None,
        next_states: Values | None = None,
        regressors: Values | None = None,
        outputs: Values | None = None,
        times: ArrayLike | None = None,
        columns: Columns | None = None,
        decimal: str | None = None,
        time: str | None = None,
        missing: str | None = None,
        norms: bool = True,
    ) -> Learned:
        """Learn from a CSV file, a DataFrame, a list of those or of episodes, or arrays with one sample a row.

        `states` and `inputs` without `next_states` are one episode, perhaps with `times`. `columns` maps the session's names to
        other headers, or to positions from 1. `time` is the clock's header, or "none". `missing="skip"` splits at holes, and
        `norms=False` leaves the errors out, which is quicker. What was guessed or is in doubt is raised as a `KoopmandWarning`.
        """
        arrays = {"states": states, "inputs": inputs, "next_states": next_states, "regressors": regressors, "outputs": outputs}
        upload = Reader(self._layout, columns, decimal, time, missing).upload(data, times=times, **arrays)
        query = {} if norms else {"norms": "false"}
        if isinstance(upload.body, dict):
            return build(Learned, _warned(self._learn_in_pieces(upload, upload.body, query)))
        return build(Learned, _warned(upload.send(self._http, f"sessions/{self.id}/samples", query)))

    def _learn_in_pieces(self, upload: Upload, samples: Json, query: Json) -> Json:
        pieces = list(self._layout.pieces(samples))
        answers: list[Json] = []
        with self._bar("learn", sum(piece.samples for piece in pieces), "sample") as bar:
            for piece in pieces:
                try:
                    answers.append(replace(upload, body=piece.body).send(self._http, f"sessions/{self.id}/samples", query))
                except KoopmandError as error:
                    if not answers:
                        raise
                    warn(text for answer in answers for text in answer["warnings"])
                    kept = sum(answer["accepted"] for answer in answers)
                    raise KoopmandError(
                        f"{error} (in a later piece: the first {kept} samples were learned)", error.status
                    ) from error
                bar.update(piece.samples)
        whole: Json = {name: sum(answer.get(name, 0) for answer in answers) for name in ("accepted", "episodes", "skipped")}
        whole["episodes"] = max(whole["episodes"] - sum(piece.continues for piece in pieces), 0) or None
        whole["columns"] = upload.columns
        whole["warnings"] = list(dict.fromkeys(text for answer in answers for text in answer["warnings"]))
        return whole | _joined(answers, "epsilon_norm", "epsilon_a_norm")

    def validate(
        self,
        data: Data | None = None,
        *,
        columns: Columns | None = None,
        decimal: str | None = None,
        time: str | None = None,
        missing: str | None = None,
        horizon: int | None = None,
        **options: Any,
    ) -> Validation:
        """Score the model on data in any form that `learn` takes, or a fleet on test signals. Nothing is learned.

        `horizon` adds `n_step`. The other options are those of the API, such as `series=True`, `signal` and `trials`.
        """
        arrays = {name: options.pop(name, None) for name in ("states", "inputs", "next_states", "regressors", "outputs", "times")}
        upload = Reader(self._layout, columns, decimal, time, missing).upload(data, **arrays)
        options["horizon"] = horizon
        if isinstance(upload.body, dict):
            upload.body |= options
            options = {}
        answer = _warned(upload.send(self._http, f"sessions/{self.id}/validate", options))
        if "adaptive" in answer:
            answer["adaptive"] = {name: build(Score, score) for name, score in answer["adaptive"].items()}
        return build(Validation, answer)

    def _headings(self, headings: Values | None) -> Array | None:
        return vector("headings", headings, [f"heading_{i}" for i in range(len(self._layout.inputs) // 2)])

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

        With `feedthrough`, the first row of `inputs` is that of the start, so there is one more.
        """
        body = self._start(state, headings, past_states, past_inputs) | {
            "inputs": matrix("inputs", inputs, self._layout.inputs, self._layout.states),
            "regressors": matrix("regressors", regressors, self._layout.states, self._layout.inputs),
        }
        return build(Prediction, self._call("POST", "/predict", body | {"steps": steps, "relift": relift}))

    @cached_property
    def _outputs(self) -> list[str]:
        return self.theta().outputs

    def _weights(self, weights: Values | None) -> Array | None:
        if weights is None:
            return None
        if self._described["kind"] == "fleet":
            return fleet_weights(weights)
        return numbers(weights) if labels_of(weights) is None else ordered("weights", weights, self._outputs)

    def control(
        self,
        state: Values | None = None,
        *,
        weights: Values | None = None,
        input_bounds: Values | None = None,
        constraints: tuple[Values, ArrayLike] | None = None,
        past_states: Values | None = None,
        past_inputs: Values | None = None,
        headings: Values | None = None,
        reference: Values | None = None,
        horizon: int | None = None,
        state_weights: Values | None = None,
        input_weights: Values | None = None,
        rate_weights: Values | None = None,
        state_bounds: Values | None = None,
        rate_bounds: Values | None = None,
        last_input: Values | None = None,
    ) -> Control:
        """Find the best input, and change nothing. A `state` of differential robots needs their `headings`.

        With a `reference`, which is one state or a row a step, a system gets the plan that minimizes the weighted squares of its
        errors, its inputs and their changes from `last_input` on. A dict of `state_bounds` or `rate_bounds` may leave names out.
        With `weights`, the weighted outputs are maximized: over a `horizon`, or else for one step under `constraints`, which is
        (G, h) for G·U ≤ h.
        """
        wishes = {
            "reference": reference,
            "horizon": horizon,
            "state_weights": state_weights,
            "input_weights": input_weights,
            "rate_weights": rate_weights,
            "input_bounds": input_bounds,
            "state_bounds": state_bounds,
            "rate_bounds": rate_bounds,
        }
        body = self._start(state, headings, past_states, past_inputs) | goal(self._layout, wishes)
        body["weights"] = self._weights(weights)
        body["last_input"] = vector("last_input", last_input, self._layout.inputs, self._layout.states)
        if constraints is not None:
            g, h = constraints
            body["constraints"] = {
                "g": np.atleast_2d(ordered("constraints", g, self._layout.inputs, self._layout.states)),
                "h": numbers(aligned("constraints", h, g)).ravel(),
            }
        return build(Control, _warned(self._call("POST", "/control", body)))

    def step(self, input: Values | None = None, *, learn: bool = True) -> Step:
        """Apply one input to a fleet, without safety constraints."""
        body = {"input": flattened("input", input, self._layout.inputs, pairs=True), "learn": learn}
        return build(Step, self._call("POST", "/step", body))

    def tick(
        self,
        state: Values | None = None,
        *,
        positions: Values | None = None,
        headings: Values | None = None,
        applied: Values | None = None,
        restart: bool = False,
        learn: bool = True,
        reference: Values | None = None,
        horizon: int | None = None,
        state_weights: Values | None = None,
        input_weights: Values | None = None,
        rate_weights: Values | None = None,
        state_bounds: Values | None = None,
        rate_bounds: Values | None = None,
        input_bounds: Values | None = None,
        weights: Values | None = None,
    ) -> Tick:
        """Take one turn of a loop around your own robots or plant: learn from a measurement, and return the next input.

        Call it every step with the flat `state`, or for a fleet with `positions` alone, a row [x, y] for each robot. Differential
        robots need `headings` too. `applied` is the input since the last tick, if not the one that it gave. `restart` begins a
        new episode, as after a pause, and keeps what was learned.

        A system takes `learn`, and the fields of a plan as in `control`. Of those it remembers only the `reference`.
        Each warning is raised once for this object, and listed in the `warnings` of every tick that it applies to.
        """
        wishes = {
            "reference": reference,
            "horizon": horizon,
            "state_weights": state_weights,
            "input_weights": input_weights,
            "rate_weights": rate_weights,
            "input_bounds": input_bounds,
            "state_bounds": state_bounds,
            "rate_bounds": rate_bounds,
        }
        layout = self._layout
        with only_new(self._tick_warnings):
            body = goal(layout, wishes) | {
                "state": vector("state", state, layout.states, layout.inputs),
                "positions": matrix("positions", by_robot(positions), _PLANE),
                "headings": self._headings(headings),
                "applied": vector("applied", applied, layout.inputs, layout.states, pairs=self._described["kind"] == "fleet"),
                "restart": restart,
                "learn": None if learn else False,
                "weights": self._weights(weights),
            }
            return build(Tick, _warned(self._call("POST", "/tick", body)))

    def set_plant(
        self,
        robots: ArrayLike | None = None,
        *,
        gain: float | None = None,
        rotation: float | None = None,
        drag: float | None = None,
        wind: Values | None = None,
        delay: int | None = None,
        lag: float | None = None,
        position_noise: float | None = None,
        velocity_noise: float | None = None,
        heading_noise: float | None = None,
    ) -> None:
        """Give faults to simulated robots, by index and by default all. Other faults stay, and the controller is not told.

        A holonomic robot accelerates at gain·R(rotation)·U(k − delay) + wind − drag·v. A differential robot's speed and turn
        rate follow gain·U(k − delay) in `lag` seconds. Angles are in radians, and noises are standard deviations.
        """
        body = {
            "robots": None if robots is None else np.ravel(robots),
            "gain": gain,
            "rotation": rotation,
            "drag": drag,
            "wind": vector("wind", wind, _PLANE),
            "delay": delay,
            "lag": lag,
            "position_noise": position_noise,
            "velocity_noise": velocity_noise,
            "heading_noise": heading_noise,
        }
        self._call("PUT", "/plant", body)

    def drive(self, robot: int = 0) -> Drive:
        """Return what was learned of a robot's drive, and when it last changed."""
        return build(Drive, self._call("GET", "/drive", robot=robot))

    def _scene(self, states: int) -> Json:
        """Return the surroundings of the last so many states, through which the targets kept their velocities."""
        d = self.describe()
        robots = d["robots"]
        times = d["dt"] * np.arange(d["step"] + 1 - states, d["step"] + 1)
        targets = np.array([r["target"] for r in robots])
        velocities = np.array([r.get("target_velocity", [0, 0]) for r in robots])
        return {
            "targets": targets,
            "target_positions": targets + np.multiply.outer(times - times[-1], velocities),
            "times": times,
            "arena_radius": d.get("arena_radius"),
            "arena": d.get("arena"),
            "obstacles": d.get("obstacles", []),
            "robot_radius": d["robot_radius"],
            "radii": [r.get("radius", d["robot_radius"]) for r in robots],
        }

    def run(self, steps: int | None = None, *, until_settled: bool = False, controller: str = "lp", learn: bool = True) -> Run:
        """Close the loop for 1,000 steps, or 30 in the published profile, or with `until_settled` up to 10,000.

        `until_settled` gives up, with a `KoopmandWarning`, on a fleet that has long made no progress.
        """
        if steps is None:
            steps = 10_000 if until_settled else 30 if self._described.get("profile") == "published" else 1000
        if steps < 1:
            raise ValueError(f"steps: expected 1 or more, got {steps}")
        body = {"until_settled": until_settled, "controller": controller, "learn": learn}
        answers: list[Json] = []
        headings = self._described.get("headings", [])
        at_states = ["states", "headings"] if headings else ["states"]
        most = PIECE // (len(self._layout.states) + len(headings) + len(self._layout.inputs) + 3)
        for answer in self._paced("run", steps, most, lambda n: self._call("POST", "/run", body | {"steps": n})):
            # A piece starts at the state where the last one ended.
            answers.append(answer | {name: answer[name][1:] for name in at_states} if answers else answer)
            if until_settled and (answer["summary"]["settled"] or answer["summary"].get("gave_up")):
                break
        series = _joined(answers, *at_states, "inputs", "utility", "epsilon_norm", "epsilon_a_norm")
        summaries = [answer["summary"] for answer in answers]
        summary = summaries[-1] | {name: sum(s[name] for s in summaries) for name in ("collisions", "braked")}
        summary["min_gap"] = min(s["min_gap"] for s in summaries)
        if summary["settled"]:
            summary["settle_step"] = max(len(series["states"]) - summary["calm_steps"], 0)
        run = build(Run, {"gave_up": False} | series | summary | self._scene(len(series["states"])))
        if run.gave_up:
            warn([f"the run gave up after {len(run.inputs)} steps: robots {run.stuck} had long made no progress"])
        return run

    def reset(self, scenario: str | None = None, *, robots: list[Json] | None = None) -> None:
        """Place a fleet anew, by default where it was last placed. The model stays."""
        self._call("POST", "/reset", {"scenario": scenario, "robots": robots})

    def set_targets(self, targets: Values, velocities: Values | None = None) -> None:
        """Move a fleet's targets: a row [x, y] for each robot. With `velocities`, rows [vx, vy], they move on at each step."""
        labels = {fold(str(label)) for label in labels_of(velocities) or []}
        names = _PLANE if "x" in labels and "vx" not in labels else ["vx", "vy"]
        body = {
            "targets": matrix("targets", by_robot(targets), _PLANE),
            "velocities": matrix("velocities", by_robot(velocities), names),
        }
        self._call("PUT", "/targets", body)

    def history(self) -> Trajectory | History:
        """Return a fleet's `Trajectory` since it was placed, or a system's `History` of this episode, as far as it is kept."""
        answer = self._call("GET", "/history")
        if self._described["kind"] != "fleet":
            names = {"state_names": self._layout.states, "input_names": self._layout.inputs}
            inputs = np.reshape(answer["inputs"], (-1, len(self._layout.inputs)))
            return build(History, answer | names | {"references": answer["targets"], "inputs": inputs})
        states = len(answer["states"])
        recorded = {
            "utility": answer["utility"][1:],
            "target_positions": np.reshape(answer["targets"], (states, -1, 2)),
            "times": np.multiply(answer["steps"], self._described["dt"]),
        }
        return build(Trajectory, answer | self._scene(states) | recorded)

    def errors(self) -> Errors:
        """Return the errors of the samples learned, as far as they are kept."""
        return build(Errors, self._call("GET", "/errors"))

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
        return build(LinearModel, _warned(answer) | {"eigenvalues": np.array(answer["eigenvalues"]) @ [1, 1j]})

    def diagnostics(self, robot: int = 0) -> Json:
        """Return whether the samples were enough, with `warnings` in words."""
        return self._call("GET", "/diagnostics", robot=robot)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the whole session to a file, for `Client.load`."""
        Path(path).write_bytes(self._http.send("GET", f"sessions/{self.id}/export").content)

    def delete(self) -> None:
        """Delete the session and its model."""
        self._http.send("DELETE", f"sessions/{self.id}")


class FittedSession(Session):
    """A system that `Client.fit` made. Its `report` says how the model was chosen."""

    def __init__(self, http: Http, described: Json, progress: bool) -> None:
        super().__init__(http, described, progress)
        self.report: FitReport = build(FitReport, _warned(described))

    @property
    def candidates(self) -> list[Json]:
        """The structures that were tried, the best first, with their held-out scores."""
        return self.report.candidates
