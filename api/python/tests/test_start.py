import copy
import os
import pickle
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
import requests

import koopmand
from koopmand import Client, KoopmandError, _program

pytestmark = pytest.mark.usefixtures("program")


def get(url):
    with requests.Session() as plain:
        plain.trust_env = False
        return plain.get(url, timeout=5)


def stops(url):
    deadline = time.monotonic() + 10
    while time.monotonic() < deadline:
        try:
            get(f"{url}/healthz")
        except requests.ConnectionError:
            return True
        time.sleep(0.02)
    return False


def script(folder, text):
    path = folder / "koopmand"
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)
    return str(path)


def test_the_server_is_private_whatever_the_environment_says(monkeypatch, tmp_path):
    stray = {"TOKEN": "mine", "TOKEN_FILE": "absent", "LOG_LEVEL": "error", "MAX_SESSIONS": "1", "URL": "127.0.0.1:1"}
    for name, value in stray.items():
        monkeypatch.setenv(f"KOOPMAND_{name}", value)
    for name in ("http_proxy", "HTTP_PROXY", "ALL_PROXY"):
        monkeypatch.setenv(name, "http://127.0.0.1:1")
    for name in ("no_proxy", "NO_PROXY"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    with koopmand.start() as client:
        client.fleet()
        fleet = client.fleet()
        token = fleet.url.removeprefix(f"{client.url}/#{fleet.id}&token=")
        assert client.url.startswith("http://127.0.0.1:") and token.isalnum() and len(token) >= 32
        assert get(f"{client.url}/v1/sessions").status_code == 401
        assert token not in f"{client} {fleet} {fleet._repr_html_()} {client._http.server.process.args}"
    assert stops(client.url) and not list(tmp_path.iterdir())
    client.close()
    with pytest.raises(KoopmandError, match="was closed"):
        fleet.describe()


def test_no_other_token_goes_into_a_link(client, url):
    fleet = client.fleet()
    assert fleet.url == f"{url}/#{fleet.id}" and fleet.url in fleet._repr_html_()
    client.close()
    assert Client(url, "secret").session(fleet.id).id == fleet.id


def test_a_data_dir_keeps_sessions(tmp_path):
    with koopmand.start(tmp_path) as client:
        kept = client.fleet().id
    with koopmand.start(tmp_path) as client:
        assert [session["id"] for session in client.sessions()] == [kept]


def test_a_second_start_on_a_folder_shares_its_server(tmp_path):
    first = koopmand.start(tmp_path)
    kept = first.fleet().id
    with koopmand.start(tmp_path / ".." / tmp_path.name) as second:
        assert second.url == first.url and second.session(kept).id == kept
    with pytest.raises(ValueError, match="data_dir"):
        koopmand.start("")


def test_the_server_lasts_as_long_as_a_session_needs_it():
    fleet = koopmand.start().fleet()
    url = fleet.url.partition("/#")[0]
    assert fleet.step().step == 1
    del fleet
    assert stops(url)


CHILD = """
import os, signal, sys, koopmand
client = koopmand.start()
if os.fork() == 0:
    sys.exit()
os.wait()
try:
    os.killpg(0, signal.SIGINT)
    signal.pause()
except KeyboardInterrupt:
    client.fleet().identify()
    print(client.url, flush=True)
input()
"""


@pytest.mark.parametrize("killed", [False, True])
def test_the_server_outlasts_a_fork_and_an_interrupt_but_not_python(killed):
    command = [sys.executable, "-c", f"import signal; signal.signal(signal.SIGINT, signal.default_int_handler){CHILD}"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, start_new_session=True) as python:
        url = python.stdout.readline().strip()
        assert get(f"{url}/readyz").ok
        if killed:
            python.kill()
        else:
            python.communicate("\n")
    assert stops(url)


def test_a_long_log_does_not_block_the_server(program, tmp_path, monkeypatch):
    monkeypatch.setenv("KOOPMAND_PROGRAM", script(tmp_path, f'exec "{program}" --log-level debug "$@"'))
    with koopmand.start() as client:
        for _ in range(100):
            assert get(f"{client.url}/{'x' * 2000}").status_code in (401, 404)
        for _ in range(600):
            get(f"{client.url}/v1/scenarios")
        assert len(client._http.server._words()) > 1 << 16  # what a pipe holds


def test_a_failure_has_the_servers_words(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(KoopmandError, match="before it was ready: .*not a directory"):
        koopmand.start(tmp_path / "file" / "data")
    with koopmand.start() as client:
        process = client._http.server.process
        os.kill(process.pid, signal.SIGKILL)
        process.wait()
        with pytest.raises(KoopmandError, match="ended with status -9; call start"):
            client.sessions()


def test_where_the_program_is_looked_for(tmp_path, monkeypatch):
    def says(words):
        with pytest.raises(KoopmandError, match=words):
            koopmand.start()

    places = {name: tmp_path / name for name in ("path", "package", "variable")}
    for folder in places.values():
        folder.mkdir()
    monkeypatch.delenv("KOOPMAND_PROGRAM")
    monkeypatch.setenv("PATH", str(places["path"]))
    monkeypatch.setattr(_program, "PACKAGED", places["package"] / "koopmand")
    says("go install")
    for name in ("path", "package"):
        script(places[name], f"echo from the {name}")
        says(f"from the {name}")
    monkeypatch.setenv("KOOPMAND_PROGRAM", str(places["variable"] / "koopmand"))
    says("KOOPMAND_PROGRAM: expected a program")
    script(places["variable"], "echo from the variable")
    says("from the variable")


def test_a_pickle_outlives_its_server(client, logs, monkeypatch):
    monkeypatch.delenv("KOOPMAND_URL", raising=False)
    with koopmand.start() as first:
        tank = first.fit(logs / "monday.csv", "level", "pump")
        theta = tank.theta().theta
        data = pickle.dumps(tank)
        assert first._http.server.token.encode() not in data + pickle.dumps(first)
    back = pickle.loads(data)
    assert "on no server yet" in repr(back)
    chosen = client.load(back)
    assert chosen.url.startswith(client.url) and chosen.candidates == tank.candidates
    for session in (chosen, back, pickle.loads(pickle.dumps(back))):
        np.testing.assert_array_equal(session.theta(), theta)
    assert "&token=" in back.url


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy, lambda thing: pickle.loads(pickle.dumps(thing))])
def test_a_copy_has_its_own_model_and_no_token(client, url, duplicate, monkeypatch):
    monkeypatch.delenv("KOOPMAND_TOKEN", raising=False)
    monkeypatch.setenv("KOOPMAND_URL", url)
    fleet = client.fleet()
    fleet.step()
    twin = duplicate(fleet)
    for call in (twin.describe, duplicate(client).sessions):
        with pytest.raises(KoopmandError, match="Bearer"):
            call()
    monkeypatch.setenv("KOOPMAND_TOKEN", "secret")
    assert (twin.step().step, fleet.describe()["step"]) == (2, 1)
    assert duplicate(client).session(twin.id).id != fleet.id
