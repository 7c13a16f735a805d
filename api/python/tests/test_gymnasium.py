"""The example in which Gymnasium's rewards judge the plans."""

import importlib
import multiprocessing
from pathlib import Path

import numpy as np
import pytest

pytestmark = pytest.mark.filterwarnings("ignore:the plan goes where the model has no data")


@pytest.fixture
def example(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[1] / "examples")
    return importlib.import_module("gymnasium_tasks")


def test_the_pendulum_swings_up_after_one_episode(example, client, monkeypatch):
    monkeypatch.setenv("KOOPMAND_TOKEN", "secret")  # a pickled client has none
    # The client's share of 20,000 ticks is the larger, so two processes play. Each learns the same episode.
    halves = [(client, example.PENDULUM, range(first, 100, 2)) for first in (0, 1)]
    with multiprocessing.get_context("spawn").Pool(2) as pool:
        scores = np.concatenate(pool.starmap(example.returns, halves))
    print(f"mean return {scores.mean():.1f}, worst {scores.min():.1f}")
    assert scores.mean() >= -160


def test_the_car_climbs_the_mountain(example, client):
    scores = example.returns(client, example.MOUNTAIN_CAR, range(5))
    print(f"mean return {np.mean(scores):.1f}, worst {min(scores):.1f}")
    assert min(scores) >= 90
