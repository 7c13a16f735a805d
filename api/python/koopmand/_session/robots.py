"""Moving a simulated fleet."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Array, Values
from .._data import PIECE
from .._errors import KoopmandError
from .._http import Json
from .._labels import PLANE, by_robot, flattened, fold, labels_of, matrix, numbers, vector
from .._results import Drive, Run, Step, build
from .._warnings import warn
from ..settings import Controller, Robot
from .handle import Handle, joined


class Robots(Handle):
    """The calls that only a fleet has."""

    def _need_fleet(self, call: str) -> None:
        """Refuse as the server would, before the arguments are read as those of robots."""
        if self._described["kind"] != "fleet":
            raise KoopmandError(f"{call}: expected a fleet, got a {self._described['kind']}", 409)

    @property
    def headings(self) -> Array | None:
        """A differential fleet's current headings."""
        headings = self.describe().get("headings")
        return None if headings is None else numbers(headings)

    def step(self, input: Values | None = None, *, learn: bool = True) -> Step:
        """Apply one input to a fleet, without safety constraints."""
        self._need_fleet("step")
        body = {"input": flattened("input", input, self._layout.inputs, pairs=True), "learn": learn}
        return build(Step, self._call("POST", "/step", body))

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
            "wind": vector("wind", wind, PLANE),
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

    def run(
        self, steps: int | None = None, *, until_settled: bool = False, controller: Controller = "lp", learn: bool = True
    ) -> Run:
        """Close the loop for 1,000 steps, or 30 in the published profile, or with `until_settled` up to 10,000.

        `until_settled` gives up, with a `KoopmandWarning`, on a fleet that has long made no progress.
        The "nonlinear" `controller` is the baseline, which needs no model. With `learn=False`, Θ̂ stays as it is.
        """
        self._need_fleet("run")
        if steps is None:
            steps = 10_000 if until_settled else 30 if self._described.get("profile") == "published" else 1000
        if not isinstance(steps, int | np.integer) or steps < 1:
            raise ValueError(f"steps: expected 1 or more, got {steps!r}")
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
        series = joined(answers, *at_states, "inputs", "utility", "epsilon_norm", "epsilon_a_norm")
        summaries = [answer["summary"] for answer in answers]
        summary = summaries[-1] | {name: sum(s[name] for s in summaries) for name in ("collisions", "braked")}
        summary["min_gap"] = min(s["min_gap"] for s in summaries)
        if summary["settled"]:
            summary["settle_step"] = max(len(series["states"]) - summary["calm_steps"], 0)
        run = build(Run, series | summary | self._scene(len(series["states"])))
        if run.gave_up:
            warn([f"the run gave up after {len(run.inputs)} steps: robots {run.stuck} had long made no progress"])
        return run

    def reset(self, scenario: str | None = None, *, robots: Sequence[Robot] | None = None) -> None:
        """Place a fleet anew, by default where it was last placed. The model stays, and the steps and history start again.

        Give a `scenario`, or `robots` as `Client.fleet` takes them, for as many robots as before.
        Each keeps its faults, but for those that its `plant` gives.
        """
        self._call("POST", "/reset", {"scenario": scenario, "robots": robots})

    def set_targets(self, targets: Values, velocities: Values | None = None) -> None:
        """Move a fleet's targets: a row [x, y] for each robot. With `velocities`, rows [vx, vy], they move on at each step."""
        labels = {fold(str(label)) for label in labels_of(velocities) or []}
        names = PLANE if "x" in labels and "vx" not in labels else ["vx", "vy"]
        body = {
            "targets": matrix("targets", by_robot(targets), PLANE),
            "velocities": matrix("velocities", by_robot(velocities), names),
        }
        self._call("PUT", "/targets", body)
