import nbformat
from nbclient import NotebookClient

from tests.conftest import ROOT

CELLS = [
    "import jupyter_causal as jc\nfrom tests.panels.driving import *\n"
    "df = skewed()\n(panel := jc.panel(df))",
    "settle(); learn(panel, 'PC'); go(panel, 'Data'); settle()",
]


def test_the_notebook_keeps_the_last_result_as_a_picture_beside_the_panel():
    notebook = nbformat.v4.new_notebook(cells=[*map(nbformat.v4.new_code_cell, CELLS)])
    NotebookClient(notebook, kernel_name="python3", timeout=300).execute(cwd=str(ROOT))
    live, kept = (output.data for output in notebook.cells[0].outputs)
    assert "application/vnd.jupyter.widget-view+json" in live
    for part in ("PC found", '<img src="data:image/png', "%causal pc df"):
        assert part in kept["text/html"]
