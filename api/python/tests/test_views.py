"""Results in other forms: columns, forecast plots, films and python-control's systems."""

import base64

import control
import numpy as np
import pandas as pd
import pytest
from PIL import Image

pytestmark = pytest.mark.filterwarnings("ignore::koopmand.KoopmandWarning")


def test_the_columns_of_a_file_and_of_a_frame(client, logs):
    for log in (logs / "monday.csv", pd.read_csv(logs / "monday.csv")):
        found = [(column["name"], column["header"], column["clock"]) for column in client.columns(log)]
        assert found == [("time", "time (s)", True), ("level", "level (m)", False), ("pump", "pump (V)", False)]


def test_a_clock_is_found_by_its_position(client, logs):
    frame = pd.read_csv(logs / "monday.csv").rename(columns={"time (s)": "when"})
    assert "when" in client.system("level", "pump").learn(frame, time=1).columns.values()


def test_plots_find_a_signal_by_name(client, logs):
    both = client.system(["pump", "level"])
    both.learn(logs / "monday.csv")
    forecast = both.predict([1, 2], steps=3)
    measured, drawn = forecast.plot("level", measured=[2, 3, 4, 5]).lines
    np.testing.assert_array_equal(drawn.get_xydata(), np.c_[range(4), forecast.states[:, 1]])
    np.testing.assert_array_equal(measured.get_xydata(), np.c_[range(4), range(2, 6)])
    scores = both.validate(logs / "tuesday.csv", series=True)
    np.testing.assert_array_equal(scores.plot("level").lines[0].get_ydata(), scores.measured[:, 1])
    with pytest.raises(ValueError, match=r"output: expected one of \['pump', 'level'\].*got 'flow'"):
        scores.plot("flow")


def test_a_film_follows_the_robot(client, tmp_path):
    fleet = client.fleet(robots=[{"position": [-6, 0], "target": [6, 0]}])
    fleet.identify()
    film = fleet.run(until_settled=True).animate(frames=5, fps=10)
    film.save(tmp_path / "run.gif")
    assert base64.b64encode((tmp_path / "run.gif").read_bytes()).decode() in film._repr_html_()
    places = []
    with Image.open(tmp_path / "run.gif") as gif:
        assert (gif.n_frames, gif.info["duration"]) == (5, 100)
        for frame in range(5):
            gif.seek(frame)
            red, _, blue = np.asarray(gif.convert("RGB"), dtype=int).T
            places.append(np.argmax((blue - red > 40).sum(axis=1) > 40) / gif.width)  # the left edge of the blue disc
    assert places == sorted(places) and places[0] < 0.4 and places[-1] > 0.6
    with pytest.raises(ValueError, match=r"ends in \.gif"):
        film.save(tmp_path / "run.mp4")


@pytest.mark.parametrize("model", [{}, {"delays": 2}, {"observables": ["level^1.5"]}])
def test_python_control_gives_the_servers_forecast(client, logs, model):
    tank = client.system("level", "pump", dt=2, model=model)
    tank.learn(logs / "monday.csv")
    pump = np.linspace(0.5, 2.5, 20)
    delays = model.get("delays", 0)
    past = {"past_states": [2.0] * delays, "past_inputs": [1.0] * delays} if delays else {}
    levels = tank.predict([2.0], pump[:-1], **past).states[:, 0]

    linear = tank.linear()
    system = linear.to_statespace()
    assert system.dt == 2 and system.input_labels[0] == "pump" and system.input_labels[-1] == "offset"
    assert len(linear.exogenous) == len(model.get("observables", []))
    start = [2.0 if name.startswith("level") else 1.0 for name in linear.states]
    inputs = np.array([pump, *[levels**1.5 for _ in linear.exogenous], np.ones(20)])
    response = control.forced_response(system, 2 * np.arange(20), inputs, start, squeeze=False).outputs
    np.testing.assert_allclose(response[0], levels, atol=1e-9)

    inputs[0] += 0.3
    moved = control.forced_response(system, 2 * np.arange(20), inputs, start, squeeze=False).outputs
    difference = control.forced_response(linear.to_statespace(deviations=True), 2 * np.arange(20), 0.3, squeeze=False).outputs
    np.testing.assert_allclose(difference, moved - response, atol=1e-9)


def test_a_step_of_unknown_length_is_not_made_up(client, logs):
    tank = client.system("level", "pump")
    tank.learn(logs / "monday.csv")
    assert tank.linear().to_statespace().dt is True


@pytest.mark.parametrize("delays", [0, 1])
def test_feedthrough_becomes_the_matrix_d(client, delays):
    u = np.random.default_rng(0).normal(size=60)
    y = np.zeros(60)
    u[0] = 0
    for k in range(1, 59):
        y[k + 1] = 0.5 * y[k] + 0.1 * u[k] + 0.9 * u[k + 1] + delays * (0.2 * y[k - 1] + 0.3 * u[k - 1])
    y, u = y[1:], u[1:]
    plant = client.system("y", "u", model={"feedthrough": True, "delays": delays})
    plant.learn(states=y, inputs=u)
    system = plant.linear().to_statespace(deviations=True)
    assert system.input_labels == ["u"]
    start = -system.D[:, 0] * u[0]
    np.testing.assert_allclose(control.forced_response(system, inputs=u, X0=start, squeeze=False).outputs[0], y, atol=1e-6)
    assert plant.linear().to_statespace().input_labels == ["u", "offset"]
