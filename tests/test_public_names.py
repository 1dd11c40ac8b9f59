import inspect
import operator
import subprocess
import sys

import pytest

import jupyter_causal as jc
from tests.conftest import ROOT

# None is PC, as it was, in every call that has no horizon.
SAME_MEANING = {("joint_ida", "search"): None}


def test_a_type_checker_sees_every_public_name(tmp_path):
    program = tmp_path / "program.py"
    lines = ["import jupyter_causal as jc", *(f"reveal_type(jc.{name})" for name in jc.__all__)]
    program.write_text("\n".join([*lines, "jc.peel('table.csv', 'X*', seed='one')"]))
    checked = subprocess.run(
        [sys.executable, "-m", "mypy", program], cwd=ROOT, capture_output=True, text=True
    )
    revealed = [line for line in checked.stdout.splitlines() if "Revealed type" in line]
    assert len(revealed) == len(jc.__all__)
    assert not [line for line in revealed if line.endswith('is "Any"')]
    assert 'Argument "seed" to "peel" has incompatible type' in checked.stdout


def test_only_the_dispatch_imports_by_string():
    sources = (ROOT / "jupyter_causal").rglob("*.py")
    assert [path.name for path in sources if "import_module" in path.read_text()] == ["dispatch.py"]


@pytest.mark.parametrize(
    "line",
    (ROOT / "tests/released_signatures.txt").read_text().splitlines(),
    ids=lambda line: line.partition("(")[0],
)
def test_a_released_call_still_means_the_same(line):
    name, _, parameters = line.partition("(")
    then = inspect.signature(eval(f"lambda {parameters[:-1]}: None")).parameters
    now = inspect.signature(operator.attrgetter(name)(jc)).parameters
    for place, old in enumerate(then.values()):
        assert now[old.name].kind == old.kind
        assert now[old.name].default == SAME_MEANING.get((name, old.name), old.default)
        assert old.kind is not old.POSITIONAL_OR_KEYWORD or list(now)[place] == old.name
    assert all(now[new].default is not inspect.Parameter.empty for new in now.keys() - then.keys())
