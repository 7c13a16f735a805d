"""The structure of a system's model, against plants whose equations are known."""

import numpy as np
import pandas as pd
import pytest

from koopmand import KoopmandWarning, _data


def simulate(rule, rows=200, noise=0.0, seed=4):
    """Return a log in which y[k] = rule(y, u, k) from the fourth row on."""
    rng = np.random.default_rng(seed)
    u = rng.normal(size=rows)
    y = rng.normal(size=rows)
    for k in range(3, rows):
        y[k] = rule(y, u, k) + noise * rng.normal()
    return pd.DataFrame({"y": y, "u": u})[2:]


def first_order(y, u, k):
    return 0.5 * y[k - 1] + 2 * u[k - 1]


def terms(session):
    return session.theta().to_frame()["y"].to_dict()


@pytest.mark.parametrize("piece", [100_000, 14])
def test_feedthrough_and_input_delays(client, monkeypatch, piece):
    monkeypatch.setattr(_data, "PIECE", piece)
    log = simulate(lambda y, u, k: 0.5 * y[k - 1] + 3 * u[k] - u[k - 3], 40)
    session = client.system("y", "u", model={"feedthrough": True, "input_delays": 2, "constant": False})
    learned = session.learn(states=log.y.to_numpy(), inputs=log.u.to_numpy())
    assert (learned.accepted, learned.episodes) == (len(log) - 3, 1)
    assert terms(session) == pytest.approx({"y": 0.5, "u": 0, "u[+1]": 3, "u[-1]": 0, "u[-2]": -1}, abs=1e-8)


@pytest.mark.parametrize("piece", [100_000, 14])
def test_an_angle_is_unwrapped_across_pieces(client, monkeypatch, piece):
    monkeypatch.setattr(_data, "PIECE", piece)
    log = simulate(lambda y, u, k: 0.95 * y[k - 1] + 0.1 * u[k - 1] + 1, 60)
    session = client.system("y", "u", model={"angles": ["y"]})
    session.learn(states=np.angle(np.exp(1j * log.y.to_numpy())), inputs=log.u.to_numpy())
    assert [terms(session)[name] for name in ("y", "u", "1")] == pytest.approx([0.95, 0.1, 1], abs=1e-6)


def test_an_invariant_state_may_be_anywhere(client):
    session = client.system("y", "u", model={"invariant": ["y"]})
    session.learn(simulate(lambda y, u, k: y[k - 1] + 2 * u[k - 1]))
    assert "y" not in terms(session)
    assert session.predict(5e6, [1, 1]).states[-1] == pytest.approx(5e6 + 4, abs=1e-6)


def test_the_linearization_takes_in_the_observables(client):
    session = client.system("y", "u", model={"observables": ["sin(y)", "u^2"]})
    session.learn(simulate(lambda y, u, k: 0.5 * y[k - 1] + 0.8 * np.sin(y[k - 1]) + u[k - 1] + 0.1 * u[k - 1] ** 2))
    for model in (session.linear([1], [2]), session.linear(1, 2), session.linear(state={"Y": 1}, input=pd.Series({"u": 2}))):
        assert [model.a.item(), model.b.item(), *model.eigenvalues] == pytest.approx(
            [0.5 + 0.8 * np.cos(1), 1.4, 0.5 + 0.8 * np.cos(1)], abs=1e-6
        )
        assert model.a @ [1] + model.b @ [2] + model.offset == pytest.approx(0.5 + 0.8 * np.sin(1) + 2.4)
    assert session.linear(0.0).a == pytest.approx(1.3, abs=1e-6)


def test_a_term_left_out_of_the_matrices_is_a_warning(client):
    session = client.system("y", "u", model={"angles": ["y"]})
    session.learn(simulate(lambda y, u, k: 0.5 * y[k - 1] + 0.8 * np.sin(y[k - 1]) + 0.3 * u[k - 1]))
    with pytest.warns(KoopmandWarning) as raised:
        model = session.linear()
    assert model.warnings == [str(warning.message) for warning in raised]


def test_standard_errors_are_those_of_least_squares(client):
    log = simulate(first_order, noise=0.1)
    session = client.system("y", "u")
    session.learn(log)
    x = np.c_[log[:-1], np.ones(len(log) - 1)]
    squares = np.linalg.lstsq(x, log.y[1:], rcond=None)[1]
    right = np.sqrt(squares / (len(x) - 3) * np.diag(np.linalg.inv(x.T @ x)))
    errors = session.theta(standard_errors=True).to_frame(standard_errors=True)
    np.testing.assert_allclose(errors.loc[["y", "u", "1"], "y"], right, rtol=1e-6)
    with pytest.raises(ValueError, match="ask for them"):
        session.theta().to_frame(standard_errors=True)


def test_forecasts_of_several_steps_are_scored(client):
    log = simulate(first_order, noise=0.1)
    session = client.system("y", "u", estimator={"theta0": [[0.5], [2], [0]]})
    y, u = log.to_numpy().T
    right = np.sqrt(np.mean((0.25 * y[:-2] + u[:-2] + 2 * u[1:-1] - y[2:]) ** 2))
    assert session.validate(log, horizon=2).n_step.rmse == pytest.approx(right)
    assert session.validate(states=y, inputs=u, horizon=2).n_step.rmse == pytest.approx(right)
    assert session.validate(log).n_step is None


def test_dead_time_has_no_effect(client):
    session = client.system("y", "u", model={"input_delays": 1})
    session.learn(simulate(lambda y, u, k: 0.5 * y[k - 1] + u[k - 2]))
    with pytest.warns(KoopmandWarning):
        solved = session.control(1, weights=[1], input_bounds=[-5, 5], past_states=[0], past_inputs=[0])
    assert (solved.status, solved.input) == ("no_effect", 0)


def test_fit_finds_the_structure(client):
    def rule(y, u, k):
        return 1.2 * y[k - 1] - 0.5 * y[k - 2] + u[k - 1]

    log = simulate(rule, 400, noise=1e-3).rename(columns={"y": "Level (m)"})
    session = client.fit(log, states="y", inputs="u", columns={"y": "Level (m)"}, name="tank")
    assert [terms(session)[name] for name in ("y", "y[-1]", "u")] == pytest.approx([1.2, -0.5, 1], abs=0.01)
    assert session.validate(simulate(rule, seed=5)[1:]).rollout.rmse < 0.01
    chosen = session.report.to_frame().query("chosen")
    assert list(chosen["model.delays"]) == [1] and len(session.candidates) > 1
    assert (session.report.columns["y"], session.report.episodes) == ("Level (m)", 1)
    assert "held-out RMSE" in repr(session.report) and "'tank'" in repr(session)


def test_fit_takes_angles_a_step_and_arrays(client):
    log = simulate(lambda y, u, k: y[k - 1] + 0.5 + 0.1 * u[k - 1], 120)
    wrapped = np.angle(np.exp(1j * log.y.to_numpy()))
    episode = (wrapped, log.u.to_numpy(), 0.25 * np.arange(len(log)))
    session = client.fit([episode], ["y"], ["u"], angles="y", invariant="y", dt=0.25)
    settings = session.describe()
    assert (settings["dt"], settings["model"]["angles"], settings["model"]["invariant"]) == (0.25, ["y"], ["y"])
    assert session.validate([episode]).rollout.rmse < 1e-4
    with pytest.raises(ValueError, match="without commas"):
        client.fit(log, ["y,u"])


@pytest.mark.filterwarnings("ignore::koopmand.KoopmandWarning")
@pytest.mark.parametrize(("given", "chosen"), [(None, True), (True, True), (False, False)])
def test_fit_takes_feedthrough(client, given, chosen):
    u = np.random.default_rng(2).normal(size=200)
    y = [0.0]
    for push in u[1:]:
        y.append(0.5 * y[-1] + push)
    fitted = client.fit([(y, u)], "y", "u", feedthrough=given)
    assert fitted.describe()["model"].get("feedthrough", False) == chosen
