"""Finds the koopmand program, and is the `koopmand` command of a wheel that carries it."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from ._errors import KoopmandError

PACKAGED = Path(__file__).parent / "bin" / ("koopmand.exe" if sys.platform == "win32" else "koopmand")


def find_program() -> str:
    """Return the program that KOOPMAND_PROGRAM names, or else the package's own, or else the one on PATH."""
    if named := os.environ.get("KOOPMAND_PROGRAM"):
        if found := shutil.which(os.path.expanduser(named)):
            return found
        raise KoopmandError(f"KOOPMAND_PROGRAM: expected a program that can be run, got {named!r}")
    if PACKAGED.is_file():
        return str(PACKAGED)
    if found := shutil.which("koopmand"):
        return found
    raise KoopmandError(
        "the koopmand program is neither in this package nor on PATH. Install the wheel for your platform, which carries it, "
        "or run `go install ./cmd/koopmand` in a clone and name the result in KOOPMAND_PROGRAM. "
        "Client(url) uses a server that runs elsewhere."
    )


def main() -> None:
    """Become the package's own program. A search of PATH would find this command again."""
    command = [str(PACKAGED), *sys.argv[1:]]
    if sys.platform == "win32":  # whose exec does not keep the process
        sys.exit(subprocess.call(command))
    os.execv(PACKAGED, command)
