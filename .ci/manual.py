"""Runs the examples of the README and the manual as they are written, in a copy of the checkout.

Blocks marked sh or python are run. Those that need more than a clone are marked shell or py. A block marked text is what
the one before it prints: words must agree, and numbers to within a tenth or their last digit. Blocks marked python must also
pass mypy.
"""

import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
NAMES = ["tutorial", "python", "python-fleets", "python-data", "robots", "floors", "data", "logs", "steering", "storage"]
PAGES = ["README.md", *(f"docs/{name}.md" for name in NAMES)]
SERVE = "go run ./cmd/koopmand\n"
ADDRESS = ("127.0.0.1", 8080)
NUMBER = r"[-+]?\d+(?:\.\d+)?"


def blocks(page: str, language: str) -> list[str]:
    return re.findall(rf"^```{language}\n(.*?)^```$", (ROOT / page).read_text(), re.DOTALL | re.MULTILINE)


def check_types() -> None:
    """Have mypy check each page's Python as one program, beside the client's source."""
    with tempfile.TemporaryDirectory() as scratch:
        for page in PAGES:
            Path(scratch, Path(page).with_suffix(".py").name).write_text("".join(blocks(page, "python")))
        if subprocess.run([sys.executable, "-m", "mypy", "--pretty", scratch, "api/python/koopmand"], cwd=ROOT).returncode:
            sys.exit("The examples do not pass mypy.")


def run(command: list[str], script: str) -> str:
    done = subprocess.run(command, input=script, text=True, stdout=subprocess.PIPE, timeout=600)
    # curl exits with 0 when the service refuses a call.
    if done.returncode or '"about:blank"' in done.stdout:
        sys.exit(f"This failed:\n{script}\n{done.stdout[-3000:]}")
    return done.stdout


def agree(shown: str, printed: str) -> bool:
    if re.split(NUMBER, shown) != re.split(NUMBER, printed):
        return False
    for old, new in zip(re.findall(NUMBER, shown), re.findall(NUMBER, printed), strict=True):
        digit = 0 if old == "0" else 10.0 ** -len(old.partition(".")[2])
        if abs(float(new) - float(old)) > max(abs(float(old)) / 10, 1.01 * digit):
            return False
    return True


@contextmanager
def serving() -> Iterator[None]:
    """Run the README's command for the service, on its own port, which must be free."""
    socket.create_server(ADDRESS).close()
    with subprocess.Popen(SERVE.split(), start_new_session=True) as service:
        try:
            while subprocess.run(["koopmand", "health"], capture_output=True).returncode:
                if service.poll() is not None:
                    sys.exit("The service did not start.")
                time.sleep(0.5)
            yield
        finally:
            os.killpg(service.pid, signal.SIGTERM)


def try_page(page: str) -> None:
    print(f"-- {page}", flush=True)
    commands = "".join(block for block in blocks(page, "sh") if block != SERVE)
    answers = run(["bash", "-euo", "pipefail"], commands)
    if "until_settled" in commands and '"settled":true' not in answers:
        sys.exit(f"The fleet did not settle:\n{answers[-3000:]}")
    printed = run(["python", "-"], "".join(blocks(page, "python")))
    shown = "".join(blocks(page, "text"))
    if shown and not agree(shown, printed):
        sys.exit(f"The page shows\n{shown}\nbut this was printed:\n{printed}")


def main() -> None:
    if SERVE not in blocks("README.md", "sh"):
        sys.exit(f"The README no longer says {SERVE}")
    check_types()
    with tempfile.TemporaryDirectory() as scratch:
        tracked = subprocess.check_output(["git", "ls-files", "-z"], cwd=ROOT, text=True).split("\0")[:-1]
        for name in tracked:
            copy = Path(scratch, "koopmand", name)
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, copy)
        os.chdir(f"{scratch}/koopmand")
        subprocess.run([sys.executable, "-m", "venv", f"{scratch}/venv"], check=True)
        for name in [name for name in os.environ if name.startswith(("KOOPMAND_", "PYTHONPATH"))]:
            del os.environ[name]
        os.environ["PATH"] = f"{scratch}/venv/bin:{os.environ['PATH']}:{scratch}/bin"
        # With the flags of the other builds, Go can use what it has cached.
        os.environ.update(GOFLAGS="-trimpath", CGO_ENABLED="0", GOBIN=f"{scratch}/bin")
        os.environ.update(XDG_STATE_HOME=scratch, MPLBACKEND="Agg")
        subprocess.run(["go", "install", "./cmd/koopmand"], check=True)
        with serving():
            for page in PAGES:
                try_page(page)


if __name__ == "__main__":
    main()
