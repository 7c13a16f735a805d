import socket

import numpy as np
import pandas as pd
import pykoop
import pytest
import requests

from koopmand import Client, KoopmandError, _data
from koopmand._session import learning, robots


def episodes(count=4, steps=30):
    rng, made = np.random.default_rng(1), []
    for _ in range(count):
        x, u = [rng.normal(size=2)], rng.normal(size=(steps, 1))
        for (push,) in u[:-1]:
            p, q = x[-1]
            x.append([0.8 * p + 0.2 * np.sin(q), 0.5 * q - 0.3 * p + push * (1 + 0.1 * p)])
        made.append((np.array(x), u))
    return made


def frame_of(made):
    parts = [pd.DataFrame({"P": x[:, 0], "q": x[:, 1], "pump": u[:, 0], "episode": f"run {i}"}) for i, (x, u) in enumerate(made)]
    return pd.concat(parts)


@pytest.mark.parametrize(
    ("kind", "lifting"), [("linear", []), ("input_bilinear", [("bilinear", pykoop.BilinearInputLiftingFn())])]
)
def test_theta_equals_pykoops_edmd(client, kind, lifting):
    made = episodes()
    pipeline = pykoop.KoopmanPipeline(lifting_functions=lifting, regressor=pykoop.Edmd())
    pipeline.fit(np.vstack([np.c_[np.full(len(x), i), x, u] for i, (x, u) in enumerate(made)]), n_inputs=1, episode_feature=True)
    session = client.system(["p", "q"], "u", model={"kind": kind, "constant": False})
    session.learn(made)
    np.testing.assert_allclose(session.theta(), pipeline.regressor_.coef_, atol=1e-10)


def test_every_form_of_data_teaches_the_same(client, tmp_path, monkeypatch):
    made, thetas = episodes(), []
    frame_of(made).to_csv(tmp_path / "log.csv", sep=";", decimal=",")
    for data in (made, frame_of(made), tmp_path / "log.csv", [frame_of(made[:1]), *made[1:]], "pieces"):
        if isinstance(data, str):
            monkeypatch.setattr(_data, "PIECE", 21)
            data = made
        session = client.system(["p", "q"], ["u"], model={"delays": 2})
        assert session.learn(data, columns={"u": "pump"}).epsilon_norm.shape == (4 * 27,)
        thetas.append(session.theta().theta)
    assert all(np.array_equal(theta, thetas[0]) for theta in thetas)


def test_a_large_batch_goes_in_pieces_and_a_bad_one_not_at_all(client):
    x = np.random.default_rng(2).normal(size=(120_000, 2))
    y = x @ [2.0, -3.0]
    session = client.regression(["a", "b"], "y")
    with pytest.raises(ValueError, match="row 119999, column 'y'"):
        session.learn(regressors=x, outputs=np.r_[y[:-1], np.nan])
    with pytest.raises(ValueError, match="transposed"):
        session.learn(regressors=x.T, outputs=y)
    assert session.describe()["updates"] == 0
    assert session.learn(regressors=x, outputs=y).to_frame().shape == (120_000, 2)
    assert session.theta().to_frame().loc["b", "y"] == pytest.approx(-3)
    assert session.predict(regressors=[1, 1]).predicted == pytest.approx(-1)


def test_work_in_pieces_equals_one_call(client, monkeypatch):
    monkeypatch.setattr(learning, "PIECE", 700)
    monkeypatch.setattr(robots, "PIECE", 700)  # pieces shorter than it takes to settle
    pieced, whole = client.fleet(), client.fleet()
    np.testing.assert_array_equal(pieced.identify().epsilon_norm, whole._call("POST", "/identify")["epsilon_norm"])
    run, answer = pieced.run(until_settled=True), whole._call("POST", "/run", {"until_settled": True})
    np.testing.assert_array_equal(run.states, answer["states"])
    assert (run.settled, run.settle_step, run.min_gap) == (True, answer["summary"]["settle_step"], answer["summary"]["min_gap"])
    np.testing.assert_allclose(run.positions[-1], run.targets, atol=0.01)
    np.testing.assert_array_equal(pieced.history().utility, run.utility)
    assert f"settled at step {run.settle_step}" in repr(run)
    assert len(run.plot().patches) == 11 and run.errors.plot().get_yscale() == "log"
    assert client.fleet().learn(run.to_frame()).epsilon_norm.size == len(run.inputs)


def test_the_rest_of_a_fleet(client, tmp_path):
    fleet = client.fleet("ring-2", name="<b>", seed=np.int64(3))
    assert fleet.identify(norms=False).epsilon_norm.size == 0
    fleet.set_targets(np.array([[0, 5], [0, -5]]))
    solved = fleet.control(constraints=([1, 0, 0, 0], -3.5))
    assert solved.input[0] <= -3.5 and fleet.step(solved.input).state[4] == pytest.approx(0.05 * solved.input[0])
    fleet.save(tmp_path / "fleet")
    np.testing.assert_array_equal(client.load(tmp_path / "fleet").state, fleet.state)
    fleet.reset()
    scores = client.session(fleet.id).validate(trials=2, series=True)
    assert scores.one_step.rmse < scores.hold_last.rmse and len(scores.plot().lines) == 3
    assert "RMSE" in repr(scores) and len(repr(scores)) < 400 and "<b>" not in fleet._repr_html_()
    assert fleet.theta().blocks["B2"].shape == (6, 2) and fleet.diagnostics()["warnings"] == []
    assert fleet.id in [s["id"] for s in client.sessions()] and "ring-5" in client.scenarios()
    fleet.delete()
    assert fleet.id not in [s["id"] for s in client.sessions()]


def test_a_system_without_inputs(client):
    turn = np.array([[0.6, -0.6], [0.6, 0.6]])
    session = client.system(["p", "q"], model={"constant": False})
    session.learn(states=[np.linalg.matrix_power(turn, k) @ [1, 0] for k in range(6)])
    np.testing.assert_allclose(session.linear().eigenvalues, [0.6 + 0.6j, 0.6 - 0.6j], atol=1e-9)
    np.testing.assert_allclose(session.predict([0, 1], steps=2).states[2], turn @ turn @ [0, 1], atol=1e-9)


def test_errors_carry_the_servers_words(client, url):
    with pytest.raises(KoopmandError, match=r"estimator\.rho: expected a number above 0") as refused:
        client.fleet(estimator={"rho": 0})
    assert refused.value.status == 422
    with pytest.raises(KoopmandError, match="Bearer"):
        Client(url, "wrong").sessions()
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        with pytest.raises(KoopmandError, match="is it running"):
            Client(f"127.0.0.1:{unused.getsockname()[1]}").sessions()


def test_a_lost_answer_is_retried_and_applied_once(client, monkeypatch):
    fleet, send, tries = client.fleet(), requests.Session.send, []

    def lossy(self, request, **options):
        tries.append(send(self, request, **options))
        if len(tries) == 1:
            raise requests.ConnectionError
        if len(tries) == 2:
            tries[-1].status_code = 503
        return tries[-1]

    monkeypatch.setattr(requests.Session, "send", lossy)
    assert (fleet.step().step, len(tries), fleet.describe()["step"]) == (1, 3, 1)


def test_an_empty_url_variable_counts_as_unset(monkeypatch):
    monkeypatch.setenv("KOOPMAND_URL", "")
    assert Client().url == "http://127.0.0.1:8080"


def test_an_id_is_never_read_as_a_route(client):
    with pytest.raises(KoopmandError) as refused:
        client.session(client.fleet().id + "/theta")
    assert refused.value.status == 404


def test_a_page_in_place_of_an_answer_is_explained(url):
    # After the #, which is not sent, every call reaches the dashboard.
    with pytest.raises(KoopmandError, match="did not answer in JSON"):
        Client(f"{url}/#id", "secret").scenarios()


def test_a_loaded_session_shows_progress_as_its_client_does(client, url):
    assert Client(url, "secret", progress=False).load(client.fleet())._bar("run", 1, "step").disable


def test_a_word_for_feedthrough_is_not_taken_for_true(client, logs):
    with pytest.raises(KoopmandError, match="feedthrough: expected true or false"):
        client.fit(logs / "monday.csv", "level", "pump", feedthrough="no")
