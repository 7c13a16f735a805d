import contextlib
import os
import re
import subprocess
from pathlib import Path

import pytest

from koopmand import Client

os.environ["MPLBACKEND"] = "Agg"


@pytest.fixture(scope="session")
def program(tmp_path_factory):
    """Give the service's program: the one that KOOPMAND_PROGRAM names, or else a fresh build. `start` then finds it too."""
    with pytest.MonkeyPatch.context() as patch:
        if not os.environ.get("KOOPMAND_PROGRAM"):
            built = tmp_path_factory.mktemp("program") / "koopmand"
            subprocess.check_call(["go", "build", "-o", built, "./cmd/koopmand"], cwd=Path(__file__).parents[3])
            patch.setenv("KOOPMAND_PROGRAM", str(built))
        yield os.environ["KOOPMAND_PROGRAM"]


@pytest.fixture(scope="session")
def serve(program, tmp_path_factory):
    """Give a function that runs the service with some flags, for the length of a `with`."""

    @contextlib.contextmanager
    def running(*flags):
        command = [program, "--listen", "127.0.0.1:0", "--data-dir", tmp_path_factory.mktemp("data"), *flags]
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as service:
            try:
                yield re.search(r"https?://\S+", service.stderr.readline()).group()
            finally:
                service.terminate()

    return running


@pytest.fixture(scope="session")
def url(serve):
    with serve("--token", "secret") as address:
        yield address


@pytest.fixture
def client(url):
    return Client(url, "secret")


@pytest.fixture(scope="session")
def logs():
    """Give the folder of the sample logs."""
    return Path(__file__).parents[3] / "examples"
