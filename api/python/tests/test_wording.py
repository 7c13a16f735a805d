"""The server's errors and warnings name keywords and methods, and leave the user's own text alone."""

import io
import json
import re
from pathlib import Path

import pandas as pd
import pytest

from koopmand import KoopmandError, KoopmandWarning
from koopmand._wording import in_python

ROOT = Path(__file__).parents[3]
HTTP = re.compile(r"\?\w+=| /[a-z]{2}|\b(GET|POST|PUT) |curl -F|Content-Type:")


def log(header, rows):
    return io.StringIO("\n".join([header, *rows, ""]))


def runs(header):
    """Return a log without a clock, one of whose columns tells two runs apart."""
    cell = header.replace('"', '""')
    return log(f'y,"{cell}"', [f"{k % 7},{'ab'[k % 2]}" for k in range(40)])


def test_no_remedy_in_the_servers_source_is_left_as_http():
    sources = [path for path in (ROOT / "internal").rglob("*.go") if not path.name.endswith("_test.go")]
    code = "\n".join(line for path in sources for line in path.read_text().splitlines() if not line.strip().startswith("//"))
    texts = [text[1:-1] for text in re.findall(r'"(?:[^"\\\n]|\\.)*"|`[^`\n]*`', code)]
    remedies = [text.replace("%s", "HEADER").replace("%d", "2") for text in texts if HTTP.search(text)]
    assert len(remedies) > 30
    assert [text for text in map(in_python, remedies) if HTTP.search(text)] == []


@pytest.mark.parametrize(
    ("header", "rows", "remedy"),
    [
        ("y,u", ["1,1", "2,1", ",1", "3,1", "4,1"], 'add missing="skip" to learn'),
        ("a,u", ["1,1", "2,1"], 'with columns={"name": "header"}'),
        ("1,1", ["2,1", "3,1"], 'as in columns={"name": 2}'),
        ("y,y,u", ["1,2,1", "2,3,1"], 'with columns={"y": 1} or columns={"y": 2}'),
        ("time,y,u", ["0,1,1", "1,2,1", "2,2,1", "soon,3,1"], 'add time="none"'),
    ],
)
def test_a_refused_log_names_keywords(client, header, rows, remedy):
    with pytest.raises(KoopmandError, match=re.escape(remedy)):
        client.system("y", "u").learn(log(header, rows))


def test_a_refused_call_names_methods(client):
    plant = client.system("y", "u", model={"kind": "bilinear"})
    with pytest.raises(KoopmandError, match=re.escape("a call to identify() or learn() first")):
        plant.control([1], reference=[1], input_bounds=[0, 1])
    with pytest.raises(KoopmandError, match=re.escape("see theta().blocks, or for a system linear(state, input)")):
        plant.linear()


ODD_HEADERS = ["run, or /tick ?time=none", 'run "1 /tick', "run\\id", "run" * 30, "robot,y:t"]


@pytest.mark.parametrize(("header", "key"), [("run", "run"), ("false", "false"), *((header, 2) for header in ODD_HEADERS)])
def test_a_warning_gives_a_remedy_that_works(client, header, key):
    plant = client.system("y")
    with pytest.warns(KoopmandWarning) as raised:
        learned = plant.learn(runs(header))
    assert learned.warnings == [str(warning.message) for warning in raised]
    assert learned.warnings[0].endswith(f"add columns={json.dumps({'episode': key})}")
    with pytest.warns(KoopmandWarning, match="2 interleaved episodes were separated"):
        assert plant.learn(runs(header), columns={"episode": key}).episodes == 2


def test_a_position_in_a_remedy_is_not_a_frames_label(client):
    frame = pd.DataFrame({"y": range(40), 1: ["a", "b"] * 20, 2: 7})
    with pytest.warns(KoopmandWarning, match=re.escape('add columns={"episode": "02"}')):
        client.system("y").learn(frame)
    with pytest.warns(KoopmandWarning, match="2 interleaved episodes were separated"):
        assert client.system("y").learn(frame, columns={"episode": "02"}).episodes == 2


@pytest.mark.parametrize("text", ["a ?missing=skip", "a /samples", 'a" /tick to false', "a\\", "a: expected /tick"])
def test_the_users_text_is_left_alone(client, text):
    quoted = text.replace("\\", "\\\\").replace('"', '\\"')
    with pytest.raises(KoopmandError) as refused:
        client.system(text).learn(log("b,c", ["1,2", "3,4"]))
    assert f'"{quoted}"' in refused.value.detail
    assert 'columns={"name": "header"}' in refused.value.detail


def test_a_made_up_key_is_left_alone(client):
    with pytest.raises(KoopmandError, match=re.escape("model.a /tick ?time=none: expected a known field")):
        client.system("y", model={"a /tick ?time=none": 1})
