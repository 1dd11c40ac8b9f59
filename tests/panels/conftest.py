import pytest

import jupyter_causal as jc
from tests.panels.driving import settle


@pytest.fixture
def shell(bare_shell, tmp_path, monkeypatch):
    """A notebook's shell with the magic loaded, working in an empty folder."""
    monkeypatch.chdir(tmp_path)
    bare_shell.run_line_magic("load_ext", "jupyter_causal")
    return bare_shell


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
    monkeypatch.setattr("jupyter_causal.views.render.figures.image", lambda *a, **k: (b"", 1))
