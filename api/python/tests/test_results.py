"""What a result does about the values that it lacks."""

import dataclasses
import pickle

import numpy as np
import pytest

from koopmand import Trajectory

pytestmark = pytest.mark.filterwarnings("ignore::koopmand.KoopmandWarning")


@pytest.fixture
def tank(client, logs):
    session = client.system("level", "pump")
    session.learn(logs / "monday.csv")
    return session


def test_an_absent_value_is_none(client, tank, logs):
    holonomic = client.fleet("ring-2")
    holonomic.identify()
    wheeled = client.fleet("ring-2", plant={"kind": "differential"})
    cases = [
        (tank.theta(), ["standard_errors"]),
        (tank.validate(logs / "tuesday.csv"), ["n_step"]),
        (holonomic.control(), ["inputs", "states"]),
        (holonomic.tick(holonomic.state), ["inputs", "states", "disturbance", "learned"]),
        (holonomic.drive(), ["lag"]),
        (wheeled.drive(), ["rotation", "drag", "wind"]),
    ]
    for result, names in cases:
        for name in names:
            assert getattr(result, name) is None
            assert dataclasses.asdict(result)[name] is None
            assert getattr(dataclasses.replace(result), name) is None
            assert f"{name}=" not in repr(result)


def test_asdict_and_replace_keep_every_value(client, tank, logs):
    goal = {"reference": [2], "input_bounds": [0, 3], "horizon": 5}
    cases = [
        (tank.theta(standard_errors=True), ["standard_errors"]),
        (tank.validate(logs / "tuesday.csv", horizon=5), ["n_step"]),
        (tank.control([1], **goal), ["inputs", "states"]),
        (tank.tick([1], **goal), ["inputs", "states", "disturbance", "learned"]),
        (client.fleet("ring-2").drive(), ["rotation", "drag", "wind"]),
        (client.fleet("ring-2", plant={"kind": "differential"}).drive(), ["lag"]),
    ]
    for result, names in cases:
        plain = dataclasses.asdict(result)
        assert plain.keys() == vars(result).keys()
        for name in names:
            value = getattr(result, name)
            assert value is not None
            assert getattr(dataclasses.replace(result), name) is value
            np.testing.assert_equal(plain[name], dataclasses.asdict(value) if name == "n_step" else value)


def test_a_value_is_shown_and_pickled_even_if_it_is_false(tank):
    tick = pickle.loads(pickle.dumps(tank.tick([1], reference=[2], input_bounds=[0, 3], horizon=5)))
    assert tick.learned is False
    assert tick.disturbance.tolist() == [0]
    assert tick.inputs.shape == (5, 1)
    assert "learned=False" in repr(tick)
    assert "inputs=" not in repr(tick)


def test_a_score_is_a_number_unless_it_diverged(client):
    doubling = client.system("x")
    doubling.learn(states=2.0 ** np.arange(10))
    check = doubling.validate(states=np.ones(50))
    assert float(check.one_step) == check.one_step.rmse == pytest.approx(1, abs=1e-3)
    assert check.rollout.rmse is None
    with pytest.raises(ValueError, match=f"diverged at step {check.rollout.diverged_step}, so it has no RMSE"):
        float(check.rollout)


def test_even_one_step_can_diverge(client):
    steep = client.system("x", "u", model={"kind": "input_bilinear"})
    pushes = np.random.default_rng(1).uniform(0.5, 1.5, 20)
    steep.learn(states=np.cumprod([1, *pushes]), inputs=pushes / 100)
    assert steep.validate(states=[1e50, -1e50], inputs=[1e50], adaptive=False).one_step.rmse is None


def test_a_trajectory_needs_only_its_positional_fields():
    states = np.array([[0.0, 0, 0, 0], [1, 0, 0, 0]])
    motion = Trajectory(states, np.zeros((1, 2)), np.zeros(1), np.zeros(1), np.zeros(1), np.array([[3.0, 4]]), 11, 2)
    assert motion.radii.tolist() == [2]
    assert motion.target_positions.tolist() == [[[3, 4]], [[3, 4]]]
    assert len(motion.plot().patches) == 3
    assert "a GIF" in repr(motion.animate())
