import csv
import gzip
import warnings

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import jupyter_causal as jc
from jupyter_causal import CausalGraph
from tests.fuzzing import damaged

FORMATS = ["graphml", "gml", "dot", "dagitty", "tetrad", "csv"]
GRAPH = CausalGraph(
    ["gène", "b", "c", "d", "alone"],
    [("gène", "b"), ("d", "b")],
    [("c", "d")],
    weights={("gène", "b"): -1.25e-7, ("d", "b"): 0.1 + 0.2},
)
AWKWARD = [
    *("p44/42", "a b", 'say "hi"', "it's", "<b>x</b>", "a&amp;b", "a,b", "a;b", "a:b", "=SUM(A1)"),
    *(
        "'=x",
        "-1",
        "007",
        "NA",
        "node",
        "graph",
        "a->b",
        "a --> b",
        "#x",
        "{x}",
        "()",
        "(x)",
        "基因",
    ),
    *("back\\", "a\\nb", " padded", "two\nlines", "", "cause", "1.", "```", "<!ENTITY", "x]"),
]
REFUSED_EVERYWHERE = {"two\nlines", ""}
REFUSED = {
    "graphml": set(),
    "gml": {"()"},
    "dot": {"back\\", "a\\nb"},
    "dagitty": {"back\\", "a\\nb"},
    "tetrad": {"a b", 'say "hi"', "a&amp;b", "a,b", "a;b", "a --> b", "(x)", "()", " padded"},
    "csv": {" padded"},
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("graphs")


def read(folder, name, text):
    (folder / name).write_text(text, encoding="utf-8")
    return CausalGraph.read(folder / name)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize("graph", [GRAPH, CausalGraph([]), CausalGraph(["x"])], ids=repr)
def test_round_trip(folder, format, graph):
    graph.write(folder / f"g.{format}")
    back = CausalGraph.read(folder / f"g.{format}")
    assert back == graph
    assert back.weights == ({} if format == "tetrad" else graph.weights)
    assert format == "csv" or back.nodes == graph.nodes


@pytest.mark.parametrize("format", FORMATS)
def test_files_as_people_save_them(folder, format):
    GRAPH.write(folder / "g.txt", format=format)
    text = (folder / "g.txt").read_text(encoding="utf-8")
    for content in (
        text.encode("utf-8-sig"),
        text.replace("\n", "\r\n").encode("utf-16"),
        text.replace("\n", "\r").encode(),
        f"```text\n{text}```\n".encode(),
        gzip.compress(text.encode(), mtime=0),
    ):
        (folder / "g.txt").write_bytes(content)
        assert CausalGraph.read(folder / "g.txt") == GRAPH


@pytest.mark.filterwarnings("ignore:dagitty reserves")
@pytest.mark.parametrize("format", FORMATS)
def test_awkward_names_survive_or_are_refused_by_name(folder, format):
    refused = set()
    for name in AWKWARD:
        graph = CausalGraph([name, "y", "z"], [(name, "y")], [("z", name)])
        try:
            graph.write(folder / "g", format=format)
        except jc.InputError as error:
            assert f"names {name!r}:" in str(error)
            refused.add(name)
        else:
            assert CausalGraph.read(folder / "g", format=format) == graph
    assert refused == REFUSED[format] | REFUSED_EVERYWHERE


@pytest.mark.parametrize("format", FORMATS)
@settings(max_examples=60)
@given(
    st.lists(st.text("ab \"'\\<>&=-;,:#%_é`\t", min_size=1, max_size=4), min_size=3, unique=True)
)
def test_any_names_survive_or_are_refused(folder, format, names):
    graph = CausalGraph(names[:4], [names[:2]], [names[1:3]])
    try:
        graph.write(folder / f"g.{format}")
    except jc.InputError as error:
        assert any(repr(name) in str(error) for name in names)
    else:
        assert CausalGraph.read(folder / f"g.{format}") == graph


def test_formulas_stay_text_in_a_csv(folder):
    CausalGraph(["=SUM(A1)", "+x", "@y", "-z"], [("=SUM(A1)", "+x")]).write(folder / "g.csv")
    with open(folder / "g.csv", newline="") as stream:
        rows = [row[:2] for row in csv.reader(stream)]
    assert rows[1:] == [["'=SUM(A1)", "'+x"], ["'@y", ""], ["'-z", ""]]


CHAIN = CausalGraph(["a", "b", "c"], [("a", "b")], [("b", "c")])
FORK = CausalGraph(["a", "b", "c"], [("a", "b"), ("a", "c")])
IGRAPH = """<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="v_name" for="node" attr.name="name" attr.type="string"/><graph edgedefault="directed">
<node id="n0"><data key="v_name">a</data></node><node id="n1"><data key="v_name">b</data></node>
<node id="n2"><data key="v_name">c</data></node>
<edge source="n0" target="n1"/><edge source="n1" target="n2" directed="false"/></graph></graphml>"""
FOREIGN = [
    ("g.graphml", IGRAPH, CHAIN),
    ("g.dot", 'strict DiGraph "G" { rankdir=LR; node [shape=box]\n a:e -> {b c} // why\n}', FORK),
    ("g.dot", "digraph { /* x */ a -> b, c [label=<<b>1</b>>, penwidth=.5] }", FORK),
    ("g.gv", "digraph { subgraph s { edge [dir=none]; b -> c } b -> a [dir=back] }", CHAIN),
    ("g.dot", 'graph { a -- b [dir=forward]; "b" -- "" + "c" }', CHAIN),
    ("g.txt", 'dag {\nbb="0,0,1,1"\na [exposure,pos="-1,.5"]\nb <- a -> c\n}', FORK),
    ("g.dagitty", "pdag { a->b [beta=-.3] b--c }", CHAIN),
    (
        "g.txt",
        "Graph Nodes:\na,b,(c)\n\nGraph Edges:\n1. b <-- a dd nl\n2. b --- c [b --- c]:0.9;\n\n"
        "Graph Attributes:\nBIC: -12.5\n",
        CHAIN,
    ),
    (
        "g.gml",
        'Creator "igraph"\ngraph\n[\ndirected 1\nnode [ id 0 name "a" ]\nnode [ id 1 name "b" ]\n'
        'node [ id 2 name "c" ]\nedge [ source 0 target 1 ]\nedge [ source 0 target 2 ]\n]',
        FORK,
    ),
    ("g.csv", '"","from","to"\n"1","a","b"\n"2","a","c"\n', FORK),
    ("g.csv", "Target;Source;Type;Weight\nb;a;Directed;0,5\nc;b;Undirected;\n;;;\n", CHAIN),
    ("g.tsv", "node1\tedge\tnode2\nb\t<--\ta\nb\t---\tc\n", CHAIN),
]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("name", "text", "expected"), FOREIGN)
def test_other_programs_files(folder, name, text, expected):
    assert read(folder, name, text) == expected


@pytest.mark.parametrize(
    ("name", "text", "expected", "remark"),
    [
        ("g.dot", "digraph { a -> b -> c -> b }", CHAIN, "both directions.*b -- c"),
        ("g.dot", "digraph { a -> {b c}; b -> c [style=invis] }", FORK, "invisible.*b -> c"),
        ("g.csv", "a,b\na,c\n", FORK, "no header"),
        ("g.csv", "Edges from a to others\n\nfrom,to\na,b\na,c\n", FORK, "2 lines above"),
    ],
)
def test_guesses_are_told(folder, name, text, expected, remark):
    with pytest.warns(jc.CausalWarning, match=remark):
        assert read(folder, name, text) == expected


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("g.dagitty", "dag { a <-> b }", "'a' <-> 'b' allows a hidden common cause"),
        ("g.dagitty", "dag { a -> b b -> a }", "cycle"),
        ("g.dagitty", "pag { a -> b }", "PAG"),
        ("g.dot", "digraph { a -> b [dir=both] }", "hidden common cause"),
        ("g.dot", "digraph {\n a -> b", "line 2 has the end of the file"),
        ("g.dot", "digraph { IL-6 -> b }", "double quotes"),
        ("g.dot", "digraph { a } digraph { b }", "nothing after"),
        ("g.dot", "digraph " + "{" * 5000, "not DOT"),
        ("g.txt", "Graph Nodes:\na;b\n\nGraph Edges:\n1. a o-> b\n", "'a' o-> 'b'"),
        ("g.txt", "Graph Nodes:\na;b\n\nGraph Edges:\n1. a --> c\n", "Line 5 has 'c'"),
        ("g.graphml", '<!DOCTYPE g [<!ENTITY a "aa">]><graphml/>', "entities"),
        ("g.graphml", IGRAPH[:200], "truncated"),
        ("g.gml", "graph [ node [ id 0 ]", "not GML"),
        ("g.csv", "x,y\na,b\n", "header such as"),
        ("g.csv", ",a,b\na,0,1\nb,0,0\n", "from_adjacency"),
        ("g.csv", "from,to\na,b,c\n", "Line 2 has 3 cells"),
        ("g.csv", "from;to;weight\na;b;1,250\n", "decimals or thousands"),
        ("g.csv", "from,to,directed\na,b,maybe\n", "true or false"),
        ("g.csv", "", "empty"),
    ],
)
def test_refusals_name_the_file_and_the_cause(folder, name, text, message):
    with pytest.raises(jc.InputError, match=f"{name}.*{message}"):
        read(folder, name, text)


def test_unknown_formats(folder):
    with pytest.raises(jc.InputError, match="names no graph format"):
        GRAPH.write(folder / "g.png")
    with pytest.raises(jc.InputError, match="Did you mean 'dagitty'"):
        GRAPH.write(folder / "g.txt", format="daggity")


@pytest.mark.parametrize("limit", ["max_file_bytes", "max_columns", "max_rows"])
def test_limits(folder, monkeypatch, limit):
    monkeypatch.setattr(jc.limits, limit, 3)
    with pytest.raises(jc.InputError, match=limit):
        read(folder, "g.dot", "digraph { {a b} -> {c d} }")


@pytest.mark.parametrize("format", FORMATS)
def test_every_format_keeps_the_limit_on_edges(folder, monkeypatch, format):
    chain = CausalGraph(list("abcde"), list(zip("abcd", "bcde", strict=True)))
    chain.write(folder / f"g.{format}")
    monkeypatch.setattr(jc.limits, "max_rows", 4)
    assert CausalGraph.read(folder / f"g.{format}") == chain
    monkeypatch.setattr(jc.limits, "max_rows", 3)
    with pytest.raises(jc.InputError, match="max_rows"):
        CausalGraph.read(folder / f"g.{format}")


def test_names_that_dagitty_reserves_become_labels(folder):
    graph = CausalGraph(["node", "_node", "graph", "valueOf"], [("node", "graph")])
    with pytest.warns(jc.CausalWarning, match="reserves 'node', 'graph' and 'valueOf'"):
        graph.write(folder / "g.dagitty")
    text = (folder / "g.dagitty").read_text()
    assert '"__node" [label="node"]' in text and '"__node" -> "_graph"' in text
    assert CausalGraph.read(folder / "g.dagitty") == graph
    assert read(folder, "g.dagitty", 'dag { "node" -> y }').directed == [("node", "y")]


PIECES = [piece.encode() for piece in [*'"\\{}[]<>;,=\n -&', "->", "--", "1e999", "&#0;", "node"]]


@pytest.mark.parametrize("format", FORMATS)
@settings(max_examples=150)
@given(st.data())
def test_fuzzed_files_give_a_graph_or_an_error(folder, format, data):
    path = folder / f"fuzz.{format}"
    GRAPH.write(path)
    others = [text.encode() for name, text, _ in FOREIGN if name.endswith(f".{format}")]
    path.write_bytes(
        data.draw(damaged(data.draw(st.sampled_from([path.read_bytes(), *others])), PIECES))
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", jc.CausalWarning)
        try:
            assert isinstance(CausalGraph.read(path), CausalGraph)
        except jc.InputError as error:
            assert path.name in str(error)
