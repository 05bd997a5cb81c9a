"""The notebooks run from top to bottom in a real kernel, and draw what they promise."""

from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

NOTEBOOKS = sorted((Path(__file__).parents[2] / "notebooks").glob("*.ipynb"))
pytestmark = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def code_cells(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def pictures(cell):
    return [output for output in cell.outputs if "image/png" in output.get("data", {})]


def test_no_outputs_are_committed(path):
    cells = code_cells(nbformat.read(path, as_version=4))
    assert not any(cell.outputs or cell.execution_count for cell in cells)


@pytest.mark.usefixtures("qapp")
def test_it_runs_and_draws(path, tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND")
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    # With Qt's event loop running between cells, a busy ipykernel can miss the next cell for good.
    monkeypatch.setenv("NAPARI_APPLICATION_IPY_INTERACTIVE", "false")
    monkeypatch.setenv("NAPARI_CONFIG", str(tmp_path / "napari.yaml"))
    notebook = nbformat.read(path, as_version=4)
    first_with_qt = next(i for i, c in enumerate(notebook.cells) if "import napari\n" in c.source)
    no_qt_so_far = nbformat.v4.new_code_cell("import sys; assert 'qtpy' not in sys.modules")
    notebook.cells.insert(first_with_qt, no_qt_so_far)

    NotebookClient(notebook, timeout=180, resources={"metadata": {"path": tmp_path}}).execute()

    nbformat.write(notebook, tmp_path / path.name)  # to look at when a check below fails
    endings = ("\nresult", "\nloose", "live=True)", "plt.show()", "nbscreenshot(viewer)")
    drawing = [
        c for c in code_cells(notebook) if c.source.endswith(endings) or "watch(" in c.source
    ]
    assert len(drawing) >= 4
    assert [cell.source for cell in drawing if not pictures(cell)] == []
