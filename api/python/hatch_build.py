"""Puts the koopmand program into the wheel.

`make dist` sets KOOPMAND_WHEEL to "pure", or to a platform such as linux-amd64 with its built files in KOOPMAND_WHEEL_FILES.
Any other build compiles the program for this machine if it can.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface
from packaging.tags import platform_tags

# The Linux program is static, so it runs beside any C library. Go 1.26 needs macOS 12.
TAGS = {
    "linux-amd64": "manylinux_2_17_x86_64.manylinux2014_x86_64.musllinux_1_1_x86_64",
    "linux-arm64": "manylinux_2_17_aarch64.manylinux2014_aarch64.musllinux_1_1_aarch64",
    "darwin-amd64": "macosx_12_0_x86_64",
    "darwin-arm64": "macosx_12_0_arm64",
    "windows-amd64": "win_amd64",
    "windows-arm64": "win_arm64",
}
NOTICES = "THIRD-PARTY-NOTICES.txt"


class ProgramHook(BuildHookInterface):  # type: ignore[type-arg]
    """Adds the program, its notices and the `koopmand` command, and marks the wheel with its platform."""

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        """Find or compile the program. `version` is hatchling's word for the kind of wheel."""
        self._scratch = tempfile.TemporaryDirectory()
        platform = os.environ.get("KOOPMAND_WHEEL")
        if platform == "pure":
            return
        editable = version == "editable"
        if platform:
            if platform not in TAGS:
                raise ValueError(f"KOOPMAND_WHEEL: expected pure or one of {list(TAGS)}, got {platform!r}")
            folder = Path(os.environ["KOOPMAND_WHEEL_FILES"])
            tag = TAGS[platform]
        else:
            folder = Path(self.root, "koopmand", "bin") if editable else Path(self._scratch.name, "bin")
            tag = next(iter(platform_tags()))
            if not self._compile(folder):
                return
        if not editable:
            program = "koopmand.exe" if tag.startswith("win") else "koopmand"
            (folder / program).chmod(0o755)
            build_data["force_include"] |= {str(folder / name): f"koopmand/bin/{name}" for name in (program, NOTICES)}
        build_data["pure_python"] = False
        build_data["tag"] = f"py3-none-{tag}"
        # In a wheel without the program, the command would only hide a real one on PATH.
        self.metadata.core.scripts["koopmand"] = "koopmand._program:main"

    def _compile(self, folder: Path) -> bool:
        root = Path(self.root).resolve().parent.parent
        environment = {name: value for name, value in os.environ.items() if name not in ("GOOS", "GOARCH")}
        environment["CGO_ENABLED"] = "0"
        flags = ["-trimpath", "-buildvcs=false", "-ldflags", f"-s -w -X main.version={self.metadata.version}"]
        try:
            subprocess.check_call(["go", "build", *flags, "-o", f"{folder}{os.sep}", "./cmd/koopmand"], cwd=root, env=environment)
        except (OSError, subprocess.CalledProcessError) as error:
            self.app.display_warning(f"installing the client alone, since Go could not build the koopmand program: {error}")
            shutil.rmtree(folder, ignore_errors=True)  # an earlier build would not match this source
            return False
        # Some systems move Go's licence elsewhere, which should not cost users a program that they built for themselves.
        with (folder / NOTICES).open("wb") as notices:
            subprocess.call([sys.executable, str(Path(self.root, "notices.py"))], stdout=notices, stderr=notices, env=environment)
        return True

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        """Remove what was compiled for the wheel."""
        self._scratch.cleanup()
