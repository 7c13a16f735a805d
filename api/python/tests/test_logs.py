"""Frames, arrays and lists of files are read as a file is. The plant is y⁺ = 0.5 y + 2 u, with a step of 0.1 s."""

import gzip
import io

import numpy as np
import pandas as pd
import pytest

from koopmand import KoopmandError, KoopmandWarning, _data

pytestmark = pytest.mark.filterwarnings("ignore::koopmand.KoopmandWarning")

ROWS = 12


def run(seed, rows=ROWS, pushes=None):
    rng = np.random.default_rng(seed)
    u = rng.normal(size=rows) if pushes is None else pushes
    y = [10 * rng.normal()]
    for push in u[:-1]:
        y.append(0.5 * y[-1] + 2 * push)
    return pd.DataFrame({"y": y, "u": u})


def timed(seed, start=0):
    return run(seed).assign(t=start + 0.1 * np.arange(ROWS))


def with_gap():
    return pd.concat([timed(1), timed(2, start=60)], ignore_index=True)


def dated(frame, **options):
    return frame.set_index(pd.Timestamp("2024-03-31 00:59:30", **options) + seconds(frame)).drop(columns="t").rename_axis(None)


def seconds(frame):
    return pd.to_timedelta((1000 * frame.t).round(), unit="ms")


def stacked(*names):
    return pd.concat([run(1), run(2)], keys=["#a", "#b"], names=names or None)


def interleaved():
    return pd.concat([timed(1).assign(robot=7), timed(2).assign(robot=3)]).sort_values("t", kind="stable")


@pytest.fixture
def session(client):
    return client.system("y", "u")


def assert_right(session, learned, accepted, episodes):
    np.testing.assert_allclose(np.ravel(session.theta()), [0.5, 2, 0], atol=1e-8)
    assert (learned.accepted, learned.episodes) == (accepted, episodes)


TWO_EPISODES = {
    "a level named episode": lambda: stacked("episode", "step"),
    "an index named episode": lambda: stacked("Episode", None).droplevel(1),
    "labels like comments": lambda: stacked("episode", None).reset_index(0),
    "unnamed levels": stacked,
    "a level of another name": lambda: stacked("trial", None),
    "an index of another name": lambda: stacked("trial", None).droplevel(1),
    "an inner level": lambda: stacked("trial", "step").swaplevel().sort_index(),
    "a level beside an episode column": lambda: stacked().assign(episode=0),
    "runs under their dates": lambda: pd.concat([run(1), run(2)], keys=pd.date_range("2024", periods=2), names=["date", "step"]),
    "interleaved under a clock": lambda: interleaved().set_index(["t", "robot"]),
    "interleaved by a column": lambda: interleaved().rename(columns={"robot": "episode"}).astype({"episode": "category"}),
    "a clock beside old row numbers": lambda: pd.concat([timed(1), timed(2, start=60)]).set_index("t", append=True),
    "a time column": with_gap,
    "an index named as a clock": lambda: with_gap().set_index("t"),
    "dates": lambda: dated(with_gap()),
    "dates across a change of the clocks": lambda: dated(with_gap(), tz="Europe/London"),
    "dates of another name": lambda: dated(with_gap()).rename_axis("when"),
    "a column of dates": lambda: dated(with_gap()).rename_axis("timestamp").reset_index(),
    "dates as text": lambda: dated(with_gap()).rename(index=str),
    "periods": lambda: dated(with_gap()).to_period("ms"),
    "durations": lambda: with_gap().set_index(seconds(with_gap())).drop(columns="t"),
    "newest first": lambda: dated(with_gap())[::-1],
    "a restart": lambda: pd.concat([timed(1), timed(2)]),
    "frames": lambda: [run(1), run(2)[["u", "y"]].assign(note='a "b",\nc')],
    "a frame and arrays": lambda: [run(1), (run(2).y.to_numpy(), run(2).u.to_numpy()[:-1])],
    "series with dates": lambda: [(dated(with_gap()).y, dated(with_gap()).u)],
    "series with levels": lambda: [(stacked().y, stacked().u)],
    "arrays with times": lambda: [tuple(with_gap().to_numpy().T)],
    "arrays with dates": lambda: [(*with_gap().to_numpy().T[:2], dated(with_gap()).index.to_numpy())],
    "arrays with datetimes": lambda: [(*with_gap().to_numpy().T[:2], list(dated(with_gap()).index.to_pydatetime()))],
}


@pytest.mark.parametrize("form", TWO_EPISODES)
def test_no_pair_is_formed_across_episodes(session, form):
    assert_right(session, session.learn(TWO_EPISODES[form]()), 2 * (ROWS - 1), 2)
    scores = session.validate(TWO_EPISODES[form]())
    assert scores.episodes == 2 and scores.rollout.rmse < 1e-7


def test_what_was_guessed_or_mended_is_said(session):
    for data, words in [(stacked("trial", None), "level 'trial'"), (with_gap(), "gap"), (run(1).drop(5), "from 4 to 6")]:
        for call in (session.learn, session.validate):
            with pytest.warns(KoopmandWarning, match=words) as raised:
                result = call(data)
            assert result.warnings == [str(warning.message) for warning in raised]
            assert raised[0].filename == __file__
    assert session.validate(stacked("episode", "step")).warnings == []
    assert session.validate(stacked("trial", None), columns={"episode": "trial"}).warnings == []


def test_the_clock_can_be_named_or_ignored(client, session):
    assert_right(session, session.learn(with_gap().rename(columns={"t": "when"}), time="when"), 2 * (ROWS - 1), 2)
    assert session.validate(dated(with_gap()).rename_axis("when"), time="when").episodes == 2
    assert session.validate(dated(with_gap()), time="none").episodes == 1
    y, u, t = with_gap().to_numpy().T
    assert session.validate(states=y, inputs=u, times=t).episodes == 2
    with pytest.raises(ValueError, match="one for each of the 24 states"):
        session.learn(states=y, inputs=u, times=t[1:])


def test_a_temperature_is_not_the_clock(client):
    session = client.system("T", "u")
    learned = session.learn(timed(1).rename(columns={"y": "T (K)"}).set_index("t"))
    assert_right(session, learned, ROWS - 1, 1)
    assert learned.columns["T"] == "T (K)"


def test_signals_at_their_own_rates_are_merged_on_time(client):
    log = dated(run(1, pushes=np.repeat([1.0, -2, 0.5, 3, -1, 1], 2)).assign(t=0.1 * np.arange(ROWS)))
    pushes = log.u.iloc[[*range(0, ROWS, 2), -1]]
    for data in ([log.y, pushes], pd.concat([log[["y"]], pushes.to_frame()]).sort_index(kind="stable")):
        session = client.system("y", "u", dt=0.1)
        assert_right(session, session.learn(data), ROWS - 1, 1)
    with pytest.raises(ValueError, match="merge them on time"):
        session.learn(states=log.y, inputs=log.u.shift(freq="30ms"))


def holed(dtype, hole, columns=("y",)):
    frame = run(1).astype(dtype)
    frame.loc[5, list(columns)] = hole
    return {"data": frame}


HOLES = {
    "NaN": lambda: holed(float, np.nan),
    "a whole row": lambda: holed(float, np.nan, ["y", "u"]),
    "None": lambda: holed(object, None),
    "NA": lambda: holed("Float64", pd.NA),
    "NA in a Series": lambda: {"states": holed("Float64", pd.NA)["data"].y, "inputs": run(1).u},
    "a mask": lambda: {
        "states": np.ma.array(run(1).y.where(np.arange(ROWS) != 5, -999), mask=np.arange(ROWS) == 5),
        "inputs": run(1).u,
    },
}


@pytest.mark.parametrize("form", HOLES)
def test_a_hole_is_refused_or_ends_an_episode(session, form):
    with pytest.raises(ValueError, match="missing"):
        session.learn(**HOLES[form]())
    assert session.describe()["updates"] == 0
    learned = session.learn(**HOLES[form](), missing="skip")
    assert_right(session, learned, ROWS - 3, 2)
    assert learned.skipped == 1


def test_a_short_episode_is_skipped(session):
    with pytest.warns(KoopmandWarning):
        learned = session.learn([([1.0], [1.0]), tuple(run(1).to_numpy().T)])
    assert_right(session, learned, ROWS - 1, 1)
    assert learned.skipped == 1


@pytest.mark.parametrize("dtype", [bool, "boolean", object])
def test_a_switch_is_0_or_1(session, dtype):
    frame = run(1, pushes=np.arange(ROWS) % 3 == 0).astype({"u": dtype})
    assert_right(session, session.learn(frame), ROWS - 1, 1)


def test_every_digit_arrives(client):
    frame = run(1) * [1e-9, 1e9]
    session = client.system("y", "u", estimator={"theta0": [[0], [0], [0]]})
    np.testing.assert_array_equal(session.validate(frame, series=True).measured[:, 0], frame.y[1:])
    np.testing.assert_array_equal(session.validate(frame, series=True, decimal="comma").measured[:, 0], frame.y[1:])


def test_a_mistyped_key_is_refused(session):
    frame = run(1).assign(level=0.0)
    for data in (frame, io.StringIO(frame.to_csv())):
        with pytest.raises(ValueError, match=r"columns: expected keys among \['y', 'u'.*got 'yy'"):
            session.learn(data, columns={"yy": "level"})
    with pytest.raises(KoopmandError, match="levle"):
        session.learn(frame, columns={"y": "levle"})
    assert session.describe()["updates"] == 0


def test_a_number_is_a_label_or_else_a_position(client):
    frame = run(1)[["u", "y"]]
    for data, columns in [
        (frame.set_axis(["a", "b"], axis=1).rename_axis("row"), {"y": 2, "u": 1}),
        (frame.set_axis([0, 1], axis=1), {"y": 1, "u": 0}),
        (io.StringIO(frame.to_csv(header=False, index=False)), {"y": 2, "u": 1}),
    ]:
        session = client.system("y", "u")
        assert_right(session, session.learn(data, columns=columns), ROWS - 1, 1)


def test_a_header_that_reads_as_two_pairs_is_used_or_refused(client):
    header = "a,u:t"
    frame = run(1).rename(columns={"y": header}).assign(a=1, t=range(ROWS))[["t", "a", "u", header]]
    text = frame.to_csv(index=False)
    with pytest.raises(ValueError, match="got 'a,u:t'; give the column's position"):
        client.system("y", "u").learn(io.StringIO(text), columns={"y": header})
    for data, key in [(frame, header), (io.StringIO(text), 4)]:
        session = client.system("y", "u")
        assert_right(session, session.learn(data, columns={"y": key}), ROWS - 1, 1)


def test_a_header_is_not_taken_for_the_rest_of_a_name(client):
    with pytest.raises(ValueError, match="cannot pass for one of 'a:b'"):
        client.system("a:b", "a").learn(io.StringIO("a,c,b:c\n1,2,3\n4,5,6\n"), columns={"a": "b:c"})


def test_files_of_every_kind_go_together(session, tmp_path):
    run(1).to_csv(tmp_path / "a.csv")
    run(2).to_csv(tmp_path / "b.csv.gz")
    with (tmp_path / "a.csv").open("rb") as binary, gzip.open(tmp_path / "b.csv.gz", "rt") as text:
        learned = session.learn([str(tmp_path / "a.csv"), tmp_path / "b.csv.gz", binary, text, run(3)], norms=False)
    assert_right(session, learned, 5 * (ROWS - 1), 5)
    assert learned.epsilon_norm.size == 0 and "55 samples" in repr(learned)
    assert session.validate(tmp_path.glob("*.csv*")).episodes == 2
    assert session.validate(tmp_path / "b.csv.gz").columns == {"y": "y", "u": "u"}


@pytest.mark.parametrize(("start", "episodes", "requests"), [(0.1 * ROWS, 1, 3), (60, 2, 1)])
def test_a_large_frame_goes_in_pieces_unless_it_needs_mending(session, monkeypatch, start, episodes, requests):
    monkeypatch.setattr(_data, "PIECE", 16)
    times = 0.1 * np.arange(2 * ROWS) + (start - 0.1 * ROWS) * (np.arange(2 * ROWS) >= ROWS)
    frame = run(1, 2 * ROWS).assign(t=times, **dict.fromkeys("abcdef", "unused"))
    sent = []
    send = session._http.send
    monkeypatch.setattr(session._http, "send", lambda *call: sent.append(call[2]) or send(*call))
    learned = session.learn(frame)
    assert len(sent) == requests and "unused" not in repr(sent)
    assert learned.columns["y"] == "y"
    assert_right(session, learned, 2 * ROWS - episodes, episodes)


def test_a_large_frame_keeps_the_doubt_about_its_robots(session, monkeypatch):
    monkeypatch.setattr(_data, "PIECE", 4)
    with pytest.warns(KoopmandWarning, match="robot"):
        session.learn(pd.concat([run(1).assign(robot=1), run(2).assign(robot=2)], ignore_index=True))


def test_more_frames_than_a_request_holds_are_episodes_too(session):
    header = "Level, tank 1: raw"
    frames = [run(1, 3).rename(columns={"y": header}), run(2, 4).rename(columns={"y": header})] * 501
    assert_right(session, session.learn(frames, columns={"y": header}), 2505, 1002)
    assert session.validate(frames[:2], columns={"y": header}).episodes == 2
