"""Our files in the readers of networkx, Graphviz, causal-learn and DoWhy, and theirs in ours."""

import itertools
import json
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import networkx as nx
import numpy as np
import pygraphviz
import pytest
from causallearn.utils.GraphUtils import GraphUtils
from causallearn.utils.TXT2GeneralGraph import txt2generalgraph

from jupyter_causal import CausalGraph

NAMES = ["p44/42", "body mass", 'a "b" c', "<i>&amp;</i>", "gène", "=SUM(A1)", "alone"]
MIXED = CausalGraph(
    NAMES, [NAMES[0:2], NAMES[2:4]], [NAMES[4:6]], weights={(NAMES[0], NAMES[1]): -1e-7}
)
PLAIN = CausalGraph(["a", "p44/42", "c", "d", "e"], [("a", "c"), ("p44/42", "c")], [("d", "a")])


@pytest.mark.parametrize("format", ["graphml", "gml"])
def test_networkx_reads_and_writes(tmp_path, format):
    path = tmp_path / f"g.{format}"
    MIXED.write(path)
    theirs = getattr(nx, f"read_{format}")(path)
    assert list(theirs) == NAMES
    assert set(theirs.edges) == {*MIXED.directed, *MIXED.undirected}
    assert theirs.edges[NAMES[:2]]["weight"] == -1e-7
    getattr(nx, f"write_{format}")(theirs, path)
    assert CausalGraph.read(path) == MIXED


def test_networkx_reads_and_writes_dot(tmp_path):
    PLAIN.write(tmp_path / "g.dot")
    theirs = nx.DiGraph(nx.nx_pydot.read_dot(tmp_path / "g.dot"))
    assert CausalGraph.from_networkx(theirs) == PLAIN
    nx.nx_pydot.write_dot(PLAIN.to_networkx(), tmp_path / "g.dot")
    assert CausalGraph.read(tmp_path / "g.dot") == PLAIN


def test_graphviz_draws_every_name_as_it_is(tmp_path):
    names = [*NAMES, "% fat", "_% fat", "%1", "&#65;", "%&lt;", "a&b", "node", "Edge", "a:b", "1"]
    graph = CausalGraph(names, list(itertools.pairwise(names)))
    graph.write(tmp_path / "g.dot")
    theirs = pygraphviz.AGraph(tmp_path / "g.dot")
    drawing = ElementTree.fromstring(theirs.draw(format="svg", prog="dot"))
    assert sorted(text.text for text in drawing.iterfind(".//{*}text")) == sorted(names)
    assert theirs.number_of_edges() == len(names) - 1
    theirs.draw(tmp_path / "laid_out.dot", prog="dot")
    assert CausalGraph.read(tmp_path / "laid_out.dot") == graph


def test_causal_learn_agrees_on_text_matrix_and_drawing(tmp_path):
    PLAIN.write(tmp_path / "g.txt")
    theirs = txt2generalgraph(tmp_path / "g.txt")
    assert theirs.get_node_names() == PLAIN.nodes
    assert theirs.is_directed_from_to(theirs.get_node("a"), theirs.get_node("c"))
    np.testing.assert_array_equal(theirs.graph, PLAIN.to_adjacency("causal-learn"))
    assert CausalGraph.from_adjacency(theirs.graph, "causal-learn", nodes=PLAIN.nodes) == PLAIN
    for text in (str(theirs), GraphUtils.to_pydot(theirs).to_string()):
        (tmp_path / "theirs.txt").write_text(text)
        assert CausalGraph.read(tmp_path / "theirs.txt") == PLAIN


IN_DOWHY = """
import json, pathlib, sys
import pandas as pd
from dowhy import CausalModel

data = pd.DataFrame(0.0, index=range(3), columns=["age", "body mass", "p44/42", "alone"])
found = {}
for path in map(pathlib.Path, sys.argv[1:]):
    for how, source in [("text", path.read_text()), ("path", str(path))]:
        model = CausalModel(data, "body mass", "p44/42", graph=source)
        graph = model._graph._graph
        backdoor = model.identify_effect().get_backdoor_variables()
        found[f"{path.name} as {how}"] = [sorted(graph), sorted(graph.edges), backdoor]
print(json.dumps(found))
"""


def test_dowhy_finds_the_confounder(tmp_path, unavailable):
    python = Path(__file__).parents[2] / ".venv-dowhy" / "bin" / "python"
    if not python.exists():
        unavailable("DoWhy's environment .venv-dowhy is absent (tests/requirements-dowhy.txt)")
    edges = [["age", "body mass"], ["age", "p44/42"], ["body mass", "p44/42"]]
    nodes = ["age", "alone", "body mass", "p44/42"]
    graph = CausalGraph(nodes, edges, weights={("age", "p44/42"): -0.5})
    files = {"g.gml": "gml", "g.dot": "dot", "g.txt": "dagitty"}
    for name, format in files.items():
        graph.write(tmp_path / name, format=format)
    run = subprocess.run(
        [python, "-c", IN_DOWHY, *files], cwd=tmp_path, capture_output=True, text=True
    )
    assert run.returncode == 0, run.stderr
    found = json.loads(run.stdout.splitlines()[-1])
    assert found == {
        f"{name} as {how}": [nodes, edges, ["age"]] for name in files for how in ("text", "path")
    }
