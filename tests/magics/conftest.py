import pytest
from IPython.core.interactiveshell import InteractiveShell
from traitlets.config import Config

import jupyter_causal as jc


@pytest.fixture
def shell():
    """A real IPython shell with the extension loaded, a frame `df` and its `fit`."""
    shell = InteractiveShell.instance(config=Config({"HistoryManager": {"enabled": False}}))
    shell.run_line_magic("load_ext", "jupyter_causal")
    data = jc.simulate.peeling(4, graph="hub").data.rename(
        columns={"Y3": "p44/42", "Y4": "my {gene}"}
    )
    shell.push({"df": data, "fit": jc.peel(data, "X*")})
    yield shell
    InteractiveShell.clear_instance()
