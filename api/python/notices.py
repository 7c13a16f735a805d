"""Prints the licence notices of all that the koopmand program holds. GOOS and GOARCH choose the build, as they do for Go."""

import os
import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
_NOTICE = re.compile(r"(.*[-_])?(licen[cs]es?|notices?|copying|copyright|patents)([-_.].*)?", re.IGNORECASE)
_PACKAGE = "{{with .Module}}{{if not .Main}}{{.Path}} {{.Version}}\t{{.Dir}}\t{{$.Dir}}{{end}}{{end}}"


def _go(*arguments: str) -> list[str]:
    environment = os.environ | {"CGO_ENABLED": "0"}
    text = subprocess.check_output(["go", *arguments], cwd=ROOT, env=environment, encoding="utf-8")
    return [line for line in text.splitlines() if line]


def _notices_in(folder: Path) -> set[Path]:
    found = [path for path in folder.iterdir() if _NOTICE.fullmatch(path.name)]
    return {file for path in found for file in (path, *path.rglob("*")) if file.is_file() and file.suffix != ".go"}


def _files() -> dict[str, set[Path]]:
    """Return the notices by the name of the work that they belong to."""
    version, home = _go("env", "GOVERSION", "GOROOT")
    works = {
        f"Go ({version})": _notices_in(Path(home)),
        "uPlot": {ROOT / "internal/web/static/uplot-license.txt"},
    }
    for line in sorted(_go("list", "-deps", "-f", _PACKAGE, "./cmd/koopmand")):
        name, module, package = line.split("\t")
        # Code that a module has borrowed keeps its own licence beside it.
        folders = [folder for folder in (Path(package), *Path(package).parents) if folder.is_relative_to(module)]
        works.setdefault(name, set()).update(*map(_notices_in, folders))
    return works


def main() -> None:
    parts = ["The koopmand program holds the works below, under these notices."]
    for name, files in _files().items():
        if not files:
            sys.exit(f"{name}: expected a licence file, found none")
        parts += [f"==== {name}: {file.name}\n\n{file.read_text('utf-8', 'replace').strip()}" for file in sorted(files)]
    sys.stdout.buffer.write(("\n\n".join(parts) + "\n").encode())


if __name__ == "__main__":
    main()
