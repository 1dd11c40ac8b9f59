import pytest

import jupyter_causal as jc


@pytest.fixture
def shell(bare_shell):
    """A shell with the extension loaded, a frame `df` and its `fit`."""
    bare_shell.run_line_magic("load_ext", "jupyter_causal")
    names = {"Y3": "p44/42", "Y4": "my {gene}"}
    data = jc.simulate.peeling(4, graph="hub").data.rename(columns=names)
    bare_shell.push({"df": data, "fit": jc.peel(data, "X*")})
    return bare_shell
