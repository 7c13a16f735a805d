import os
import re
import subprocess
from pathlib import Path

import pytest

from koopmand import Client

os.environ["MPLBACKEND"] = "Agg"


@pytest.fixture(scope="session")
def url(tmp_path_factory):
    folder = tmp_path_factory.mktemp("service")
    subprocess.check_call(["go", "build", "-o", folder, "./cmd/koopmand"], cwd=Path(__file__).parents[3])
    command = [folder / "koopmand", "--listen", "127.0.0.1:0", "--data-dir", folder, "--token", "secret"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as service:
        yield re.search(r"http://\S+", service.stderr.readline()).group()
        service.terminate()


@pytest.fixture
def client(url):
    return Client(url, "secret")
