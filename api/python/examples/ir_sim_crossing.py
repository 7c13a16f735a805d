"""Ten differential robots of the simulator ir-sim cross a ring, steered by koopmand from their positions and headings alone.

Run this file after `pip install ir-sim`. ir-sim moves the robots, and judges collisions and arrival.
"""

import json
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import irsim
import numpy as np
from numpy.typing import NDArray

from koopmand import Client, start

ROBOTS = 10
RADIUS = 0.2
STEP_TIME = 0.1
WORLD = {
    "world": {"width": 10, "height": 10, "offset": [-5, -5], "step_time": STEP_TIME, "collision_mode": "stop"},
    "robot": [
        {
            "number": ROBOTS,
            "distribution": {"name": "circle", "center": [0, 0], "radius": 4},  # each goal is straight across
            "kinematics": {"name": "diff"},
            "shape": {"name": "circle", "radius": RADIUS},
        }
    ],
}

# From a row [x, y, heading] for each robot to a row [speed, turn rate].
Controller = Callable[[NDArray[np.float64]], NDArray[np.float64]]


@dataclass
class Outcome:
    """ir-sim's verdict."""

    seconds: float
    arrived: int
    collided: int


def make_world(settings: dict[str, Any] = WORLD) -> Any:
    """Return an ir-sim environment without a window."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "world.yaml"
        path.write_text(json.dumps(settings))  # JSON is YAML too
        return irsim.make(str(path), headless=True, log_level="WARNING", seed=0)


def connect(client: Client, world: Any) -> Controller:
    """Tell koopmand the robots' size, limits and goals. How they answer a command, it learns on the way."""
    robots = world.robot_list
    fleet = client.fleet(
        name="ir-sim crossing",
        dt=world.step_time,
        arena_radius=5,
        robot_radius=robots[0].radius,
        plant={"kind": "differential", "command_bounds": robots[0].vel_max[:, 0]},
        robots=[{"position": r.state[:2, 0], "heading": r.state[2, 0], "target": r.goal[:2, 0]} for r in robots],
    )
    fleet.identify()  # in koopmand's own simulator: ir-sim's robots do not move

    def steer(poses: NDArray[np.float64]) -> NDArray[np.float64]:
        tick = fleet.tick(positions=poses[:, :2], headings=poses[:, 2])
        return tick.input.reshape(-1, 2)

    return steer


def cross(world: Any, steer: Controller, seconds: float = 120) -> Outcome:
    """Step ir-sim until all robots are at their goals, two collide, or the time is up."""
    robots = world.robot_list
    while world.time < seconds:
        commands = steer(np.array([r.state[:3, 0] for r in robots]))
        world.step(list(commands), action_id=[r.id for r in robots])
        if all(r.arrive for r in robots) or any(r.collision for r in robots):
            break
    return Outcome(world.time, arrived=sum(r.arrive for r in robots), collided=sum(r.collision for r in robots))


def main() -> None:
    world = make_world()
    with start() as client:
        outcome = cross(world, connect(client, world))
    print(f"After {outcome.seconds:.1f} s, {outcome.arrived} of {ROBOTS} robots have arrived and {outcome.collided} collided.")
    sys.exit(outcome.collided > 0 or outcome.arrived < ROBOTS)


if __name__ == "__main__":
    main()
