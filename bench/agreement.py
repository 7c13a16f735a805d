"""Checks that the peers compute the same Θ̂ as a real server, so that the timings compare like with like."""

import json
import re
import subprocess
import urllib.request
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import padasip
from peers import Array, BlasRLS, Estimator, Fleet, PlainRLS, components, linear


@contextmanager
def serve(program: Path) -> Iterator[str]:
    """Run the service on a free loopback port, and yield the URL of its sessions."""
    with subprocess.Popen([program, "--ephemeral", "--listen", "127.0.0.1:0"], stderr=subprocess.PIPE, text=True) as process:
        try:
            found = re.search(r"http://\S+", process.stderr.readline() if process.stderr else "")
            if not found:
                raise RuntimeError("the service did not start")
            yield found.group() + "/v1/sessions"
        finally:
            process.terminate()


def call(url: str, body: dict[str, Any] | None = None) -> Any:
    """GET, or with a body POST."""
    with urllib.request.urlopen(url, None if body is None else json.dumps(body).encode()) as answer:
        return json.load(answer)


def require(what: str, ours: Array, theirs: Array) -> None:
    """Print how far two results differ, and stop unless they agree."""
    difference = float(np.abs(ours - theirs).max() / np.abs(ours).max())
    print(f"{what}: differs by {difference:.1e} of the largest entry")
    if not difference < 1e-6:
        raise SystemExit("the peers do not compute the same thing")


def check_linear(sessions: str) -> None:
    """Compare the 60×30 model on random samples."""
    rng = np.random.default_rng(1)
    settings = {"profile": "published", "scenario": "ring-5", "model": {"kind": "linear"}}
    made = call(sessions, settings | {"estimator": {"rho": 1, "reset_every": 0}})
    targets = np.array([robot["target"] for robot in made["robots"]])
    states, after = made["state"] + 0.5 * rng.normal(size=(2, 200, 20))
    inputs = rng.normal(size=(200, 10))
    url = f"{sessions}/{made['id']}"
    call(url + "/samples", {"states": states.tolist(), "inputs": inputs.tolist(), "next_states": after.tolist()})
    ours = np.array(call(url + "/theta")["theta"])

    zetas = np.array([linear(x, components(x, targets), u) for x, u in zip(states, inputs, strict=True)])
    outputs = np.array([components(x, targets) for x in after])
    estimators: list[Estimator] = [PlainRLS(60, 30), BlasRLS(60, 30)]
    for peer in estimators:
        for zeta, y in zip(zetas, outputs, strict=True):
            peer.update(zeta, y)
        require(f"Θ̂ 60×30, {type(peer).__name__}", ours, peer.theta)
    library = padasip.filters.FilterRLS(60, mu=1, eps=0.01, w="zeros")
    library.run(outputs[:, 0], zetas)
    require("Θ̂ 60×1, padasip", ours[:, 0], library.w)


def check_closed_loop(sessions: str) -> None:
    """Compare the 901×18 model over 40 given inputs and 10 steps of control."""
    made = call(sessions, {"profile": "published", "estimator": {"rho": 1, "reset_every": 0}})
    url = f"{sessions}/{made['id']}"
    given = np.random.default_rng(2).uniform(-3, 3, size=(40, 6))
    for u in given:
        call(url + "/step", {"input": u.tolist()})
    inputs = np.array(call(url + "/run", {"steps": 10})["inputs"])
    ours = np.array(call(url + "/theta")["theta"])
    for peer in (PlainRLS(901, 18), BlasRLS(901, 18)):
        starts, targets = (np.array([robot[key] for robot in made["robots"]]) for key in ("position", "target"))
        fleet = Fleet(starts, targets, peer)
        for u in given:
            fleet.step(u)
        chosen = []
        for _ in inputs:
            chosen.append(fleet.control())
            fleet.step(chosen[-1])
        require(f"inputs, {type(peer).__name__} with HiGHS", inputs, np.array(chosen))
        require(f"Θ̂ 901×18, {type(peer).__name__}", ours, peer.theta)


def check(program: Path) -> None:
    """Run every comparison."""
    with serve(program) as sessions:
        check_linear(sessions)
        check_closed_loop(sessions)
