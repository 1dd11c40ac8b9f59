import atexit
import sys

import pytest
from IPython.core.interactiveshell import InteractiveShell
from traitlets.config import Config

import jupyter_causal as jc
from tests.panels.driving import settle


@pytest.fixture
def shell(tmp_path, monkeypatch):
    """A notebook's shell with the magic loaded, working in an empty folder."""
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / ".ipython"))
    monkeypatch.chdir(tmp_path)
    main = sys.modules["__main__"]
    shell = InteractiveShell.instance(config=Config(HistoryManager={"enabled": False}))
    shell.run_line_magic("load_ext", "jupyter_causal")
    yield shell
    # At exit each shell would collect all garbage, which takes longer than its test.
    atexit.unregister(shell.atexit_operations)
    InteractiveShell.clear_instance()
    sys.modules["__main__"] = main


@pytest.fixture
def opened(shell):
    """Open panels on values that the notebook holds under these names, and close them after."""
    panels = []

    def open_panel(data=None, /, **variables):
        shell.user_ns.update(variables)
        panels.append(jc.panel(next(iter(variables.values()), None) if data is None else data))
        settle()
        return panels[-1]

    yield open_panel
    for panel in panels:
        panel.close()
    settle()


@pytest.fixture
def no_pictures(monkeypatch):
    """Drawing takes most of a test's time, and only the tests of downloads look at it."""
    for module in ("panels.downloads", "views.figures"):
        monkeypatch.setattr(f"jupyter_causal.{module}.image", lambda *picture: (b"", 1))
