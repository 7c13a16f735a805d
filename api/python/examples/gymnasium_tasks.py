"""Two of Gymnasium's tasks, each learned from random inputs and then steered by koopmand with one tick a step.

Run this file after `pip install gymnasium`. Gymnasium moves the plants and counts the reward.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import gymnasium
import numpy as np
from numpy.typing import NDArray

from koopmand import Client, Session, start

Vector = NDArray[np.float64]


@dataclass
class Task:
    """An environment, the states that its observations stand for, and the system that models and steers it."""

    name: str
    state_of: Callable[[Vector], Vector]
    samples: int  # to learn from
    episodes: int  # to be judged on, with seeds from 0
    settings: dict[str, Any]


def angle_and_rate(seen: Vector) -> Vector:
    """Return the pendulum's state, from the cosine, the sine and the rate."""
    return np.array([np.arctan2(seen[1], seen[0]), seen[2]])


PENDULUM = Task(
    name="Pendulum-v1",
    state_of=angle_and_rate,
    samples=200,
    episodes=100,
    settings={
        "states": ["angle", "rate"],
        "inputs": ["torque"],
        "model": {"angles": ["angle"], "invariant": ["angle"]},
        # The weights are those of the task's reward. Of the horizons 20, 30, 40 and 50, this did best on seeds 100 to 119.
        "control": {
            "reference": {"angle": 0, "rate": 0},
            "state_weights": {"angle": 1, "rate": 0.1},
            "input_weights": 0.001,
            "input_bounds": [-2, 2],
            "horizon": 40,
        },
    },
)

MOUNTAIN_CAR = Task(
    name="MountainCarContinuous-v0",
    state_of=np.asarray,
    samples=999,
    episodes=5,
    settings={
        "states": ["x", "v"],
        "inputs": ["force"],
        "model": {"observables": ["cos(3*x)"]},
        # The flag is at 0.45, and force costs reward.
        "control": {
            "reference": {"x": 0.6, "v": 0},
            "state_weights": {"x": 1, "v": 0},
            "input_weights": 1,
            "input_bounds": [-1, 1],
            "horizon": 120,
        },
    },
)


def teach(client: Client, task: Task, seed: int = 1000) -> Session:
    """Return a system that has learned one episode of random inputs."""
    env = gymnasium.make(task.name)
    env.action_space.seed(seed)
    states = [task.state_of(env.reset(seed=seed)[0])]
    inputs: list[Vector] = []
    ended = False
    while len(inputs) < task.samples and not ended:
        inputs.append(env.action_space.sample())
        seen, _, terminated, truncated, _ = env.step(inputs[-1])
        states.append(task.state_of(seen))
        ended = terminated or truncated
    system = client.system(name=task.name, **task.settings)
    system.learn(states=np.array(states), inputs=np.array(inputs))
    return system


def play(system: Session, task: Task, seed: int) -> float:
    """Return the reward of one episode. Nothing more is learned, so the model is that of the random inputs alone."""
    env = gymnasium.make(task.name)
    seen, _ = env.reset(seed=seed)
    rewards: list[float] = []
    ended = False
    while not ended:
        tick = system.tick(task.state_of(seen), restart=not rewards, learn=False)
        seen, reward, terminated, truncated, _ = env.step(tick.input)
        rewards.append(float(reward))
        ended = terminated or truncated
    return sum(rewards)


def returns(client: Client, task: Task, seeds: Iterable[int]) -> list[float]:
    """Learn a task, and return the reward of an episode from each seed."""
    system = teach(client, task)
    try:
        return [play(system, task, seed) for seed in seeds]
    finally:
        system.delete()


def main() -> None:
    with start() as client:
        for task in (PENDULUM, MOUNTAIN_CAR):
            scores = returns(client, task, range(task.episodes))
            print(f"{task.name}: mean return {np.mean(scores):.1f} over {task.episodes} episodes, and {min(scores):.1f} at worst")


if __name__ == "__main__":
    main()
