"""Runs the example notebooks, and saves them with their outputs."""

from pathlib import Path

import nbclient
import nbformat

EXAMPLES = Path(__file__).parent / "examples"


def executed(path: Path) -> nbformat.NotebookNode:
    """Return a notebook with fresh outputs, and without what only tells of this run."""
    notebook: nbformat.NotebookNode = nbformat.read(path, 4)
    metadata = notebook.metadata.copy()
    nbclient.execute(notebook, cwd=str(EXAMPLES), timeout=300, record_timing=False)
    notebook.metadata = metadata
    for cell in notebook.cells:
        if "outputs" in cell:
            # A slow machine shows progress bars.
            cell.outputs = [output for output in cell.outputs if not output.get("text", "").startswith("\r")]
    return notebook


if __name__ == "__main__":
    for path in sorted(EXAMPLES.glob("*.ipynb")):
        nbformat.write(executed(path), path)
