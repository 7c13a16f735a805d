"""Compares fleets in light traffic, and the time of a step among 10,000 robots, with ORCA as the RVO2 library has it."""

import argparse
import json
import socket
import statistics
import subprocess
import tempfile
import time
import urllib.request
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pyrvo  # type: ignore[import-untyped]
from numpy.typing import NDArray

ROOT = Path(__file__).resolve().parent.parent
Array = NDArray[np.float64]
Json = dict[str, Any]
Post = Callable[[str, Json], Json]

# ORCA's horizon in seconds, and the time in which an agent near its target means to get there.
TUNINGS = [(1.0, 0.05), (1.0, 0.25), (2.0, 0.05), (2.0, 0.25)]


class Orca:
    """Agents in the place of a session's robots, at its cruising speed. They have no wall, and no bound on acceleration."""

    def __init__(self, session: Json, horizon: float, approach: float) -> None:
        self.dt, self.speed, self.approach = session["dt"], session["cruise_speed"], approach
        self.targets = np.array([robot["target"] for robot in session["robots"]])
        radius = session["robot_radius"]
        sight = 2 * (radius + horizon * self.speed)  # no agent beyond this can matter
        self.sim = pyrvo.RVOSimulator(self.dt, sight, 10, horizon, horizon, radius, self.speed)
        self.rng = np.random.default_rng(1)
        for robot in session["robots"]:
            self.sim.add_agent(tuple(robot["position"]))

    def positions(self) -> Array:
        return np.array([self.sim.get_agent_position(i).to_tuple() for i in range(len(self.targets))])

    def step(self) -> float:
        """Make a step, and return the seconds that the library took for it."""
        way = self.targets - self.positions()
        seconds = np.maximum(np.linalg.norm(way, axis=1, keepdims=True) / self.speed, self.approach)
        for i, velocity in enumerate(way / seconds + 1e-4 * self.rng.normal(size=way.shape)):  # the noise breaks ties
            self.sim.set_agent_pref_velocity(i, tuple(velocity))
        start = time.perf_counter()
        self.sim.do_step()
        return time.perf_counter() - start

    def settle(self) -> Array:
        """Return the positions until the agents count as settled, as a fleet does."""
        path = [self.positions()]
        calm = 0
        while calm < 40 and len(path) < 6000:
            self.step()
            path.append(self.positions())
            near = np.linalg.norm(self.targets - path[-1], axis=1).max() <= 0.1
            slow = np.linalg.norm(path[-1] - path[-2], axis=1).max() < 0.1 * self.dt
            calm = calm + 1 if near and slow else 0
        return np.array(path)


def travel(path: Array, dt: float) -> tuple[float, float]:
    """Return the seconds to settle, and the mean of each robot's path over its straight line."""
    lengths = np.linalg.norm(np.diff(path, axis=0), axis=2).sum(axis=0)
    return (len(path) - 40) * dt, float(np.mean(lengths / np.linalg.norm(path[-1] - path[0], axis=1)))


def taught(post: Post, settings: Json) -> Json:
    session = post("", settings)
    post(f"/{session['id']}/identify", {})
    return session


def light_traffic(post: Post, robots: int, arena: float, seeds: int) -> None:
    ours, theirs = [], []
    for seed in range(1, seeds + 1):
        session = taught(post, {"scenario": f"random-{robots}", "robot_radius": 0.5, "arena_radius": arena, "seed": seed})
        states = np.array(post(f"/{session['id']}/run", {"until_settled": True})["states"])
        ours.append(travel(states[:, : 2 * robots].reshape(-1, robots, 2), session["dt"]))
        theirs.append([travel(Orca(session, *tuning).settle(), session["dt"]) for tuning in TUNINGS])
    seconds, stretch = np.median(ours, axis=0)
    print(f"{robots} in an arena of {arena}: {seconds:.2f} s, paths {stretch:.2f} times straight")
    for (horizon, approach), (other, path) in zip(TUNINGS, np.median(theirs, axis=0), strict=True):
        print(f"  ORCA, horizon {horizon} s, approach {approach} s: {other:.2f} s, paths {path:.2f}; ratio {seconds / other:.2f}")


def crowd(post: Post, rounds: int) -> None:
    robots, steps = 10_000, 30
    session = taught(post, {"scenario": f"random-{robots}", "robot_radius": 0.5})
    peers = {horizon: Orca(session, horizon, 0.25) for horizon in (1.0, 2.0)}
    ours: list[float] = []
    theirs: dict[float, list[float]] = {horizon: [] for horizon in peers}
    for _ in range(rounds + 1):  # the first gets the robots moving
        start = time.perf_counter()
        post(f"/{session['id']}/run", {"steps": steps, "trajectory": False})
        ours.append(time.perf_counter() - start)
        for horizon, peer in peers.items():
            theirs[horizon].append(sum(peer.step() for _ in range(steps)))
    micros = 1e6 / (robots * steps)
    own = statistics.median(ours[1:]) * micros
    print(f"A robot's step among {robots}: {own:.2f} µs")
    for horizon, times in theirs.items():
        other = statistics.median(times[1:]) * micros
        print(f"  RVO2, horizon {horizon} s: {other:.2f} µs; ratio {own / other:.2f}")


def serve(folder: str) -> tuple[subprocess.Popen[bytes], Post]:
    subprocess.run(["go", "build", "-o", f"{folder}/koopmand", "./cmd/koopmand"], cwd=ROOT, check=True)
    with socket.create_server(("127.0.0.1", 0)) as free:
        address = f"127.0.0.1:{free.getsockname()[1]}"
    server = subprocess.Popen([f"{folder}/koopmand", "--ephemeral", "--listen", address], stderr=subprocess.DEVNULL)
    time.sleep(1)

    def post(path: str, body: Json) -> Json:
        with urllib.request.urlopen(f"http://{address}/v1/sessions{path}", json.dumps(body).encode()) as answer:
            result: Json = json.load(answer)
        return result

    return server, post


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=100, help="of each kind of light traffic; 0 leaves it out")
    parser.add_argument("--rounds", type=int, default=7, help="of timing; 0 leaves it out")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        server, post = serve(folder)
        try:
            if arguments.rounds:
                crowd(post, arguments.rounds)
            for robots, arena in [(10, 6), (5, 5), (20, 10)] if arguments.seeds else []:
                light_traffic(post, robots, arena, arguments.seeds)
        finally:
            server.terminate()
            server.wait()


if __name__ == "__main__":
    main()
