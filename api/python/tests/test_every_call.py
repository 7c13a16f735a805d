"""Every public method and property, on every kind of session, gives a result or a refusal in the client's own words."""

import copy
import inspect
import pickle
import traceback
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import koopmand
from koopmand import Client, KoopmandError, Session

pytestmark = pytest.mark.filterwarnings("ignore::koopmand.KoopmandWarning")

PACKAGE = Path(koopmand.__file__).parent
CLASSES = tuple(kind for kind in map(vars(koopmand).get, koopmand.__all__) if isinstance(kind, type))
TURN = {"tick": -1, "delete": 1, "close": 1}  # a system's history needs a tick, and nothing works after the other two
MISTAKES = ["level", 0, -1, 99, [], {"level": 0}]

PUMP = np.random.default_rng(1).uniform(0, 3, 40)
LOG = pd.DataFrame({"level": np.convolve(PUMP, 0.8 ** np.arange(40))[:40] / 5, "pump": np.roll(PUMP, -1)})
FLOOR = {
    "arena": {"map": "type octile\nheight 2\nwidth 3\nmap\n...\n..T\n", "cell": 8},
    "obstacles": [{"center": [20, 3], "radius": 1, "velocity": [0, 0.1]}],
    "robots": [{"position": [3, 3], "target": [11, 11]}],
}
KINDS = {
    "holonomic": lambda client, name: client.fleet("ring-2", name=name),
    "differential": lambda client, name: client.fleet("ring-2", name=name, plant={"kind": "differential"}),
    "floor": lambda client, name: client.fleet(name=name, model={"kind": "linear"}, **FLOOR),
    "system": lambda client, name: client.system("level", "pump", name=name),
    "no inputs": lambda client, name: client.system("level", name=name),
    "fitted": lambda client, name: client.fit(LOG, "level", "pump", name=name),
    "regression": lambda client, name: client.regression("pump", "level", name=name),
    "loaded": lambda client, name: client.load(client.system("level", "pump", name=name, model={"delays": 1})),
}


def members(kind):
    own = [parent for parent in kind.__mro__ if parent.__module__.startswith("koopmand")]
    names = {name for parent in own for name, member in vars(parent).items() if hasattr(member, "__get__")}
    return sorted((name for name in names if not name.startswith("_")), key=lambda name: (TURN.get(name, 0), name))


def is_clear(error):
    """Tell an error that the client meant to raise from one that escaped from Python or numpy."""
    place = traceback.extract_tb(error.__traceback__)[-1]
    meant = Path(place.filename).is_relative_to(PACKAGE) and place.line.startswith("raise ")
    return meant and isinstance(error, KoopmandError | ValueError | TypeError | AttributeError)


class Survey:
    """Tries the members of objects, and of whatever they return."""

    def __init__(self, folder, ordinary):
        self.ordinary = {"save": {"path": folder / "saved.gif"}, "animate": {"frames": 2}} | ordinary
        self.faults = {}
        self.worked = set()
        self.ax = plt.subplots()[1]

    def attempt(self, what, call, *arguments, **keywords):
        try:
            result = call(*arguments, **keywords)
        except Exception as error:
            if not is_clear(error):
                self.faults.setdefault(what, f"{error!r} at {traceback.extract_tb(error.__traceback__)[-1]}")
            return None
        self.worked.add(what)
        return result

    def explore(self, thing, mistakes):
        kind = type(thing)
        for show in (repr, str, pickle.dumps, copy.deepcopy, *([kind._repr_html_] if hasattr(kind, "_repr_html_") else [])):
            self.attempt(f"{show.__name__}({kind.__name__})", show, thing)
        for name in members(kind):
            what = f"{kind.__name__}.{name}"
            result = self.attempt(what + " read", getattr, thing, name)
            if inspect.ismethod(result):
                result = self.call(what, result, mistakes)
            elif what + " read" in self.worked:
                self.worked.add(what)
            for part in (result, *getattr(result, "__dict__", {}).values()):
                if isinstance(part, CLASSES) and not isinstance(part, Session | Client):
                    self.explore(part, mistakes)

    def call(self, what, method, mistakes):
        parameters = inspect.signature(method).parameters
        # A new method that needs arguments fails here, until `ordinary` has some for it.
        ordinary = self.ordinary.get(method.__name__, {}) | ({"ax": self.ax} if "ax" in parameters else {})
        result = self.attempt(what, method, **ordinary)
        names = [name for name, parameter in parameters.items() if parameter.kind is not parameter.VAR_KEYWORD]
        if "plan" in parameters:
            names += koopmand.settings.SystemControl.__annotations__
        for name in names:
            for mistake in mistakes:
                # A missing file is an OSError, as anywhere in Python.
                if name != "path" and not (isinstance(mistake, str) and name in ("data", "log")):
                    self.attempt(f"{what}({name}={mistake!r})", method, **ordinary | {name: mistake})
        if "ax" in parameters:
            self.ax.clear()
        return result


def ordinary_calls(session):
    d = session.describe()
    if d["kind"] == "fleet":
        start = {"state": d["state"], "headings": d.get("headings")}
        return {
            "identify": {"steps": 8},
            "run": {"steps": 3},
            "validate": {"steps": 3, "trials": 1, "series": True},
            "predict": {"steps": 3},
            "tick": start,
            "set_targets": {"targets": [robot["target"] for robot in d["robots"]]},
        }
    calls = {"learn": {"data": LOG}, "validate": {"data": LOG, "series": True}, "set_targets": {"targets": [[0, 0]]}}
    if d["kind"] == "regression":
        return calls | {"predict": {"regressors": [1]}, "theta": {"standard_errors": True}}
    delays = d["model"]["delays"]
    past = {"past_states": np.ones((delays, 1)), "past_inputs": np.ones((delays, 1))} if delays else {}
    goal = {"state": [1], "reference": [2], "input_bounds": [0, 3], "horizon": 3}
    calls["validate"]["horizon"] = 2
    return calls | {"predict": {"state": [1], "steps": 3, **past}, "control": goal | past, "tick": goal, "linear": {"state": [1]}}


def survey_session(client, folder, kind, name, taught, mistakes):
    session = KINDS[kind](client, name)
    if taught:
        session.identify() if session.describe()["kind"] == "fleet" else session.learn(LOG)
    survey = Survey(folder, ordinary_calls(session))
    if not taught:  # or one call would teach it for the next
        survey.ordinary |= {"identify": {"steps": -1}, "learn": {}, "step": {"learn": False}}
    survey.explore(session, mistakes)
    return survey


def survey_client(url, folder):
    client = Client(url, "secret")
    session = client.fleet()
    names = {"states": "level", "inputs": "pump"}
    ordinary = {
        "system": names,
        "regression": {"regressors": "pump", "outputs": "level"},
        "fit": {"data": LOG, **names},
        "columns": {"log": LOG},
        "session": {"session_id": session.id},
        "load": {"path": session},
    }
    survey = Survey(folder, ordinary)
    survey.explore(client, MISTAKES)
    return survey


def test_every_call_on_every_kind_of_session(client, url, tmp_path):
    surveys = {"client": survey_client(url, tmp_path)}
    for kind in KINDS:
        for name in (None, "named"):
            for taught in (False, True):
                mistakes = MISTAKES if taught and not name else []
                survey = survey_session(client, tmp_path, kind, name, taught, mistakes)
                surveys[kind, name, taught] = survey
                plt.close("all")
    fitted = KINDS["fitted"](client, None)
    surveys["report"] = Survey(tmp_path, {})
    surveys["report"].explore(fitted.report, MISTAKES)
    faults = {what: f"{where}: {fault}" for where, survey in surveys.items() for what, fault in survey.faults.items()}
    assert not faults, "\n".join(f"{what} on {fault}" for what, fault in faults.items())

    # Refusals alone would prove nothing, so each member must also have worked somewhere.
    worked = set().union(*(survey.worked for survey in surveys.values()))
    idle = [
        f"{kind.__name__}.{name}"
        for kind in CLASSES
        for name in members(kind)
        if not any(f"{other.__name__}.{name}" in worked for other in CLASSES if other in kind.__mro__)
    ]
    assert not idle


def test_a_state_is_that_of_the_last_tick(client):
    tank = KINDS["fitted"](client, None)
    with pytest.raises(KoopmandError, match="until its first tick"):
        _ = tank.state
    for level in (1.0, 1.1):
        tank.tick(level, reference=2, input_bounds=[0, 3])
    assert tank.state.tolist() == [1.1]


@pytest.mark.parametrize("position", [0, -1])
def test_a_position_below_1_is_explained(client, logs, position):
    tank = client.system("y", "pump")
    for data in (LOG, logs / "monday.csv", LOG.to_dict("list")):
        with pytest.raises(ValueError, match=f"counted from 1, got {position}"):
            tank.learn(data, columns={"y": position})


@pytest.mark.parametrize("call", ["control", "tick"])
def test_a_misspelt_keyword_of_a_plan_is_a_type_error(client, call):
    with pytest.raises(TypeError, match="'referense'; those of a plan are reference, horizon"):
        getattr(client.system("level", "pump"), call)([1], referense=[2])
