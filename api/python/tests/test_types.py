"""The client's keywords and types are those of openapi.yaml, and mypy holds callers to them."""

import inspect
import re
import subprocess
import sys
from pathlib import Path
from typing import Literal, get_args, get_origin, get_type_hints

import pytest
import yaml
from typing_extensions import is_typeddict

from koopmand import Client, Session, settings

ROOT = Path(__file__).parents[3]
API = yaml.safe_load((ROOT / "openapi.yaml").read_text())
SCALARS = {"boolean": bool, "integer": int, "number": float, "string": str}
READING = {"data", "columns", "decimal", "time", "missing", "times"}


def resolved(schema):
    while "$ref" in schema:
        group, name = schema["$ref"].split("/")[-2:]
        schema = API["components"][group][name]
    parts = [resolved(part) for part in schema.get("allOf", [])]
    if any("properties" in part for part in parts):
        return {"properties": {name: field for part in parts for name, field in part["properties"].items()}}
    return parts[0] if parts else schema


def fields(name):
    return resolved(API["components"]["schemas"][name])["properties"]


def hints_of(method):
    """Return the type of each keyword, with those that `**` unpacks."""
    # The types of logs name pandas, which the client does not import.
    hints = get_type_hints(method, localns={"Data": object})
    del hints["return"]
    for name, parameter in inspect.signature(method).parameters.items():
        if parameter.kind is parameter.VAR_KEYWORD:
            hints |= get_type_hints(*get_args(hints.pop(name)))
    return hints


def leaves(hint):
    """Return the types within a union or a sequence."""
    if get_origin(hint) is Literal or not get_args(hint):
        return [hint]
    return [leaf for part in get_args(hint) if not isinstance(part, list) for leaf in leaves(part)]


def compare(where, properties, hints):
    """Hold the hints of one or more kinds of session, taken together, to a schema's properties."""
    assert {name for group in hints for name in group} == set(properties), where
    for name, field in properties.items():
        field = resolved(field)
        field = resolved(field["items"]) if "properties" in resolved(field.get("items", {})) else field
        types = [leaf for group in hints if name in group for leaf in leaves(group[name])]
        if "properties" in field:
            dicts = [kind for kind in types if is_typeddict(kind)]
            compare(f"{where}.{name}", field["properties"], [get_type_hints(kind) for kind in dicts])
            assert all(kind.__required_keys__ == set(field.get("required", [])) for kind in dicts), (where, name)
        elif "enum" in field:
            choices = {choice for kind in types if get_origin(kind) is Literal for choice in get_args(kind)}
            assert choices == set(field["enum"]), (where, name)
        elif field.get("type") in SCALARS:
            assert SCALARS[field["type"]] in types, (where, name)


def test_the_settings_are_the_apis():
    properties = {name: field for name, field in fields("Settings").items() if name != "kind"}
    compare("Settings", properties, [hints_of(method) for method in (Client.fleet, Client.system, Client.regression)])


@pytest.mark.parametrize(
    ("method", "schema", "only_api", "only_client"),
    [
        (Session.identify, "IdentifyRequest", [], ["norms"]),
        (Session.learn, "Samples", ["episodes"], [*READING, "norms"]),
        (Session.validate, "ValidateRequest", ["episodes"], READING),
        (Session.predict, "PredictRequest", [], []),
        (Session.linear, "LinearRequest", [], ["robot"]),
        (Session.control, "ControlRequest", ["constraints"], ["constraints"]),  # a pair in Python
        (Session.tick, "TickRequest", [], []),
        (Session.step, "StepRequest", [], []),
        (Session.run, "RunRequest", ["trajectory"], []),
        (Session.reset, "ResetRequest", [], []),
        (Session.set_plant, "PlantRequest", [], []),
        (Session.set_targets, "TargetsRequest", [], []),
    ],
)
def test_the_keywords_of_a_call_are_the_apis(method, schema, only_api, only_client):
    hints = hints_of(method)
    properties = {name: field for name, field in fields(schema).items() if name not in only_api}
    compare(schema, properties, [{name: hint for name, hint in hints.items() if name not in only_client}])


def test_the_keywords_of_fit_are_the_apis():
    parameters = [resolved(parameter) for parameter in API["paths"]["/v1/fit"]["post"]["parameters"]]
    properties = {parameter["name"]: parameter["schema"] for parameter in parameters if parameter["in"] == "query"}
    compare("fit", properties, [{name: hint for name, hint in hints_of(Client.fit).items() if name != "data"}])


@pytest.mark.parametrize("method", [Client.fleet, Client.system, Client.regression, Session.validate, Session.reset])
def test_each_keyword_is_described(method):
    described = re.findall(r"`(\w+)`", method.__doc__) + re.findall(r"(?m)^ +([\w, ]+):", method.__doc__)
    assert set(hints_of(method)) <= {name for names in described for name in names.split(", ")}


@pytest.mark.parametrize("name", settings.__all__)
def test_each_setting_is_described(name):
    kind = getattr(settings, name)
    inherited = settings.Faults.__annotations__ if kind is settings.Plant else {}
    assert [field for field in kind.__annotations__ if f"`{field}`" not in kind.__doc__ and field not in inherited] == []


@pytest.mark.parametrize("create", ["fleet", "system", "regression"])
def test_each_keyword_reaches_the_server(create, monkeypatch):
    monkeypatch.setattr(Client, "_create", lambda self, body: body)
    given = {name: {} if name in ("utility", "control") else [name] for name in hints_of(getattr(Client, create))}
    assert given.items() <= getattr(Client(), create)(**given).items()


CALLS = """
import pathlib
import numpy as np
import koopmand

with koopmand.start() as client:
    fleet = client.fleet(robots=[{"position": p, "target": -p} for p in np.eye(2)], seed=np.int64(3), input_bounds=(-1, 1))
    client.fleet("ring-3", profile="published", plant={"kind": "differential", "gain": 1}, arena={"map": pathlib.Path("a")})
    client.fleet(obstacles=[{"polygon": np.zeros((3, 2))}, {"center": [0, 0.5], "radius": np.float32(1)}])
    model: koopmand.settings.SystemModel = {"delays": 2, "features": {"kind": "rbf", "range": [[0, 1]]}}
    tank = client.system(["y"], "u", model=model, control={"reference": {"y": 1}, "input_bounds": [0, 1]})
    client.regression("a", "b", estimator={"theta0": np.zeros((1, 1))})
    tank.validate(states=np.zeros(3), inputs=[0, 1], series=True).plot("y")
    tank.predict([1], steps=3).plot(measured=np.ones(4))
    tank.control([1], reference={"y": 2}, horizon=3, weights=None)
    fleet.reset(robots=[{"position": [0, 0], "target": np.ones(2), "plant": {"delay": 1}}])
    fleet.run(until_settled=True).animate().save("run.gif")
    print(fleet.history().positions[0], fleet.history().times[-1], fleet.run().radii[0])
    print(tank.history().references[0], tank.tick([1]).input[0])
    check = client.load(tank).validate("log.csv", horizon=3)
    print(float(check.one_step) < float(check.hold_last), check.rollout.diverged)
    of_any_kind: list[koopmand.Session] = [fleet, tank, client.regression("a", "b"), client.fit("log.csv", "y")]
    print(2 * check.rollout.rmse)  # wrong
    print(tank.control([1]).input[0])  # wrong
    print(tank.control([1]).inputs[0])  # wrong
    print(abs(fleet.drive().rotation))  # wrong
    print(float(check.n_step))  # wrong
    print(tank.history().positions)  # wrong
    print(client.regression("a", "b").validate("log.csv").hold_last.diverged)  # wrong
    print(client.session("id").validate("log.csv").hold_last.diverged)  # wrong
    client.fleet(profil="x")  # wrong
    client.fleet(profile="x")  # wrong
    client.fleet(model={"delays": 2})  # wrong
    client.fleet(robots=[{"position": [0, 0]}])  # wrong
    client.system("y", model={"features": {"cont": 3}})  # wrong
    client.regression("a", "b", dt=1)  # wrong
    tank.validate(serie=True)  # wrong
    tank.learn("log.csv", missing="drop")  # wrong
    tank.tick([1], referense=[2])  # wrong
    tank.lern()  # wrong
"""


def test_mypy_refuses_the_wrong_calls_and_no_others(tmp_path):
    calls = tmp_path / "calls.py"
    calls.write_text(CALLS)
    command = [sys.executable, "-m", "mypy", calls, "api/python/koopmand"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    refused = {int(number) for number in re.findall(r"calls\.py:(\d+): error", done.stdout)}
    wrong = {number for number, line in enumerate(CALLS.splitlines(), 1) if line.endswith("# wrong")}
    assert refused == wrong, done.stdout + done.stderr
