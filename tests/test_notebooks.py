import nbformat
import pytest
from nbclient import NotebookClient

from tests.conftest import ROOT

pytestmark = pytest.mark.tutorial

LEGIBLE = f"""\
import sys
sys.path.insert(0, {str(ROOT)!r})
from tests.views.legibility import check_notebook
check_notebook(globals())"""


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.stem)
def test_a_tutorial_runs_and_shows_legible_results(path, tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND")
    notebook = nbformat.read(path, 4)
    assert not any(cell.get("outputs") for cell in notebook.cells)
    notebook.cells.append(nbformat.v4.new_code_cell(LEGIBLE))
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any('class="jc-headline"' in o.get("data", {}).get("text/html", "") for o in outputs)
    assert not any("UsageError" in output.get("text", "") for output in outputs)
