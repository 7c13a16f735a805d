import json
import re
import runpy
from pathlib import Path

import pytest

FOLDER = Path(__file__).parents[1]


def check(notebook):
    outputs = [output for cell in notebook["cells"] for output in cell.get("outputs", [])]
    assert any("image/png" in output.get("data", {}) for output in outputs)
    assert len(json.dumps(notebook)) < 250_000
    words = re.sub(r"[A-Za-z0-9+/]{200,}", "", json.dumps(outputs))  # without the pictures
    assert not re.search(r"token|127\.0\.0\.1|localhost|/(tmp|home|root|Users)/|stderr", words)


@pytest.mark.parametrize("path", sorted(FOLDER.glob("examples/*.ipynb")), ids=lambda path: path.stem)
def test_a_notebook_runs_and_is_saved_with_outputs_fit_to_share(program, path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND")
    check(json.loads(path.read_text()))
    check(runpy.run_path(str(FOLDER / "run_notebooks.py"))["executed"](path))  # its own assertions check what its text claims
