"""Every Run button of the advice works, on real tables or on a part of each large one."""

import pytest

from jupyter_causal import read_table
from jupyter_causal.panels.fields import DATA, EFFECTS
from tests.engine.advice.lines import run
from tests.engine.advice.test_real_tables import TABLES, part
from tests.panels.driving import go, settle, words

pytestmark = [
    pytest.mark.usefixtures("no_pictures"),
    pytest.mark.filterwarnings("ignore::jupyter_causal.CausalWarning"),
]
# The others take too long for every run, and go with the checks of the workspace in JupyterLab.
ALWAYS = {"perturb_seq.csv", "mice_traits.csv"}
NAMES = [pytest.param(name, marks=[pytest.mark.browser] * (name not in ALWAYS)) for name in TABLES]


@pytest.mark.parametrize("name", NAMES)
def test_every_button_runs_and_the_first_gives_what_its_line_gives(name, shared_data, opened):
    table = part(read_table(shared_data / name), TABLES[name][0])
    panel = opened(table=table)
    start, advice = panel._data.origin, panel.result
    suited = [method for method in advice.recommendations if method.suits]
    assert suited, words(panel)
    for method in suited:
        go(panel, DATA)
        panel._data.restore(start, lambda: None)
        panel._data._followed(method)
        settle()
        asks = method.method == "joint_ida"
        assert panel._current.title == EFFECTS if asks else panel.result is not None, words(panel)
        if method is suited[0]:
            assert panel.result.graph == run(method, table=table).graph
