import nbformat
from nbclient import NotebookClient

from jupyter_causal.panels import snapshot
from jupyter_causal.panels.running import WIDGETS
from jupyter_causal.panels.session import KEY, Place
from jupyter_causal.panels.sources import source_of
from jupyter_causal.panels.workbench import Workbench
from tests.conftest import ROOT
from tests.panels.driving import learn, settle, skewed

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


def test_no_update_has_a_result_that_its_session_lacks(monkeypatch):
    updates = []
    monkeypatch.setattr(snapshot, "display", lambda data, **more: updates.append((data, more)))
    with WIDGETS:
        panel = Workbench(source_of(skewed()), Place("cell", 0))
        panel.start(None)
        panel._snapshot.publish()
    settle()
    learn(panel, "PC")
    panel.close()
    shown = [more for data, more in updates if "PC found" in data["text/html"]]
    sessions = [more["transient"][KEY]["session"] for more in shown]
    assert sessions
    assert all(len(session["steps"]) == 1 and session["shown"] == [0] for session in sessions)
