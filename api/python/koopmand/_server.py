"""A private server: a child process that ends with this one."""

import json
import os
import secrets
import subprocess
import sys
import tempfile
import time
import weakref
from pathlib import Path
from typing import IO

from ._errors import KoopmandError
from ._program import find_program

_START_SECONDS = 60
_STOP_SECONDS = 10  # beyond the server's own grace for calls in progress


def _spawn(command: list[str], token: str, log: IO[bytes]) -> "subprocess.Popen[bytes]":
    # Every flag has a variable, and the user's are meant for another server.
    environment = {name: value for name, value in os.environ.items() if not name.upper().startswith("KOOPMAND_")}
    environment["KOOPMAND_TOKEN"] = token  # a flag would show in ps
    # Ctrl-C and a notebook's interrupt go to a whole process group, so the server gets its own.
    flags = 0
    if sys.platform == "win32":
        flags = subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW
    try:
        return subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=log, stderr=log, env=environment, start_new_session=True, creationflags=flags
        )
    except OSError as error:
        raise KoopmandError(f"cannot run {command[0]} ({error.strerror})") from error


def _stop(process: "subprocess.Popen[bytes]", log: IO[bytes], owner: int) -> None:
    if os.getpid() != owner:  # a fork is ending, and the server is its parent's
        return
    log.close()
    assert process.stdin
    process.stdin.close()
    if sys.platform != "win32":
        process.terminate()  # a fork may hold the pipe open
    try:
        process.wait(_STOP_SECONDS)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()


class Server:
    """A running koopmand on loopback. It stops at `stop`, when nothing refers to it, or when Python ends in any way."""

    def __init__(self, data_dir: Path | None) -> None:
        storage = "--ephemeral" if data_dir is None else f"--data-dir={data_dir}"
        command = [find_program(), "--listen=127.0.0.1:0", "--log-format=json", "--exit-with-stdin", storage]
        self.token = secrets.token_hex(24)
        # A pipe would block the server when full, and kill it in mid-shutdown once Python is gone. The file outlives its name.
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder, Path(folder, "log").open("wb") as log:
            self.process = _spawn(command, self.token, log)
            self._log = Path(folder, "log").open("rb")  # noqa: SIM115
        self.stop = weakref.finalize(self, _stop, self.process, self._log, os.getpid())
        try:
            self.url = self._wait_for_url()
        except BaseException:
            self.stop()
            raise

    def _words(self) -> str:
        self._log.seek(0)
        return self._log.read().decode(errors="replace").strip()

    def _wait_for_url(self) -> str:
        deadline = time.monotonic() + _START_SECONDS
        while time.monotonic() < deadline:
            if self.process.poll() is not None:
                raise KoopmandError(f"{self._ending()} before it was ready: {self._words()[:2000]}")
            for line in self._words().splitlines():
                if '"listening"' in line and line.endswith("}"):
                    return str(json.loads(line)["url"])
            time.sleep(0.005)
        raise KoopmandError(f"the private server was not ready in {_START_SECONDS} seconds: {self._words()[:2000]}")

    def _ending(self) -> str:
        return f"the private server ended with status {self.process.returncode}"

    def check(self) -> None:
        """Raise if the server has ended, since nothing will restart it."""
        if self.process.poll() is not None:
            raise KoopmandError(f"{self._ending()}; call start() again. Its last words: {self._words()[-1000:]}")
