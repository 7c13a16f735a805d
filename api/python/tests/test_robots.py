"""Faulty, wheeled and the user's own robots."""

import io
import warnings

import numpy as np
import pandas as pd
import pytest

from koopmand import KoopmandError, KoopmandWarning, _data
from koopmand._session import robots as robot_calls

DT = 0.05


@pytest.fixture
def pair(client):
    fleet = client.fleet("ring-2")
    fleet.identify()
    return fleet


@pytest.fixture
def wheeled(client):
    def make():
        robots = [{"position": [-4, 0], "heading": 1, "target": [4, 0]}, {"position": [4, 0], "heading": -2, "target": [-4, 0]}]
        fleet = client.fleet(robots=robots, robot_radius=0.5, plant={"kind": "differential"})
        fleet.identify()
        fleet.reset()
        return fleet

    return make


def test_a_fault_is_given_to_one_robot_and_learned(pair):
    pair.run(40)
    pair.set_plant(np.int64(1), gain=0.7, rotation=0.5, drag=0.2, wind=np.array([0.1, -0.2]), delay=1)
    assert pair.run(200).lost == []
    drive = pair.drive(1)
    assert [drive.gain, drive.rotation, drive.drag, *drive.wind] == pytest.approx([0.7, 0.5, 0.2, 0.1, -0.2], abs=0.02)
    assert (drive.robot, drive.delay, drive.changes) == (1, 1, 1)
    assert drive.to_frame().loc["ux", "ay"] == pytest.approx(0.7 * np.sin(0.5), abs=0.02)
    assert (pair.drive().gain, pair.drive().changed_step) == (1, None)


def test_faults_are_by_default_for_all_robots(wheeled):
    fleet = wheeled()
    faults = {"lag": 0, "position_noise": 0.01, "velocity_noise": 0.02, "heading_noise": 0.03}
    fleet.set_plant(**faults)
    assert faults.items() <= fleet.describe()["plant"].items()
    with pytest.raises(KoopmandError, match="empty list"):
        fleet.set_plant([], gain=0)


def test_a_run_names_the_lost(pair):
    pair.set_plant([0], gain=0, drag=1)
    run = pair.run(100)
    assert run.lost == [0] and "lost robots [0]" in repr(run)
    assert run.headings is None and pair.headings is None


@pytest.mark.parametrize("full_state", [True, False])
def test_ticks_steer_and_learn_a_plant_of_our_own(pair, full_state):
    position, velocity = pair.state.reshape(2, 2, 2)
    applied = None
    for _ in range(600):
        measured = {"state": np.ravel([position, velocity])} if full_state else {"positions": position}
        tick = pair.tick(**measured, applied=applied)
        if tick.settled:
            break
        applied = tick.input.reshape(2, 2).clip(-2.5, 2.5)
        position = position + DT * velocity + DT**2 / 2 * 0.8 * applied
        velocity = velocity + DT * 0.8 * applied
    history = pair.history()
    assert (tick.settled, tick.lost, tick.ignored) == (True, [], [])
    np.testing.assert_allclose(position, history.targets, atol=0.1)
    assert len(history.inputs) == tick.step and np.abs(history.inputs).max() == 2.5
    assert pair.drive().gain == pytest.approx(0.8, abs=0.01)
    assert pair.tick(positions=position + [[0, 0], [0, 1]]).ignored == [1]
    assert pair.tick(positions=position, restart=True).step == 0
    assert len(pair.history().to_frame()) == 1


def test_a_bad_measurement_changes_nothing(pair):
    state = pair.state
    pair.tick(state)
    with pytest.raises(ValueError, match=r"state: expected a flat array, got shape \(2, 4\)"):
        pair.tick(state.reshape(2, 4))
    with pytest.raises(ValueError, match="row 1, column 'y'"):
        pair.tick(positions=[[0, 0], [5, np.nan]])
    with pytest.raises(KoopmandError, match="state"):
        pair.tick(state * np.nan)
    with pytest.raises(KoopmandError, match="either state or positions"):
        pair.tick()
    assert pair.tick(state).step == 1


def test_headings_in_pieces_equal_one_call_and_the_servers_csv(wheeled, monkeypatch):
    monkeypatch.setattr(robot_calls, "PIECE", 200)
    fleet = wheeled()
    run = fleet.run(50)
    np.testing.assert_array_equal(run.headings, wheeled()._call("POST", "/run", {"steps": 50})["headings"])
    np.testing.assert_array_equal(fleet.history().headings, run.headings)
    csv = fleet._http.send("GET", f"sessions/{fleet.id}/history", query={"format": "csv"}).text
    frame = run.to_frame()
    assert list(frame.columns[8:]) == ["heading_0", "heading_1", "speed_0", "turn_rate_0", "speed_1", "turn_rate_1"]
    np.testing.assert_allclose(frame, pd.read_csv(io.StringIO(csv))[frame.columns], atol=1e-12)
    assert fleet.predict(inputs=frame[:3]).states.shape == (4, 8)


def test_the_plot_shows_headings(wheeled):
    run = wheeled().run(10)
    center, nose = run.plot().lines[-1].get_xydata()
    np.testing.assert_array_equal(center, run.positions[-1, 1])
    assert complex(*(nose - center)) == pytest.approx(0.5 * np.exp(1j * run.headings[-1, 1]))


def test_headings_in_steps_forecasts_and_control(wheeled):
    fleet = wheeled()
    state = fleet.state
    np.testing.assert_array_equal(fleet.control(state, headings=fleet.headings).input, fleet.control().input)
    assert not np.allclose(fleet.control(state, headings=[0, 0]).input, fleet.control().input)
    north = fleet.predict(state, [[1, 0, 0, 0]] * 5, headings=[np.pi / 2, 0]).states[-1]
    assert north[0] == pytest.approx(-4) and north[1] > 0.05
    first, second = fleet.step([0, 1, 0, 0]).headings
    assert first > 1 and second == pytest.approx(-2)


def test_the_servers_doubt_is_one_warning_at_the_callers_line(client, pair, tmp_path, monkeypatch):
    monkeypatch.setattr(_data, "PIECE", 120)
    frame = pair.run(40).to_frame()
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        client.fleet("ring-2").learn(frame)
    frame["ax_0"] *= -1
    frame.to_csv(tmp_path / "log.csv")
    for data in (frame, tmp_path / "log.csv"):
        with pytest.warns(KoopmandWarning, match="do not accelerate as their inputs say") as raised:
            client.fleet("ring-2").learn(data)
        assert [warning.filename for warning in raised] == [__file__]
