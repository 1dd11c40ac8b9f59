import contextlib
from pathlib import PurePosixPath

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from IPython.core.inputtransformer2 import TransformerManager

import jupyter_causal as jc
from jupyter_causal.basics.syntax import Code, magic_line
from jupyter_causal.magics.commands import SUBCOMMANDS, command
from jupyter_causal.magics.completion import candidates
from jupyter_causal.magics.parser import parse, with_options

DATA = jc.simulate.peeling(3, n=40).data
NAMESPACE = {"df": DATA, "names": ["Y1", "Y2"], "Y1": ["a variable named like a column"]}
NAMESPACE |= {"folder": PurePosixPath("my runs"), "k": 2}


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("peel df X1 X2, X3", {"instruments": ["X1", "X2", "X3"]}),
        ("peel --tuning cv df names", {"tuning": "cv", "instruments": ["Y1", "Y2"]}),
        ("peel df Y1", {"instruments": "Y1"}),
        ('peel df "names" --covariates none', {"instruments": "names", "covariates": None}),
        ("peel df X1 {names} $names", {"instruments": ["X1", "Y1", "Y2", "Y1", "Y2"]}),
        ("peel-glm df X1 --deconfound none", {"deconfound": "none"}),
        (
            'peel-glm df X1 --family Y1=poisson "a b" = gaussian',
            {"family": {"Y1": "poisson", "a b": "gaussian"}},
        ),
        (
            "edge_test df a->b->c, IL-6 → größe",
            {"edges": [("a", "b"), ("b", "c"), ("IL-6", "größe")]},
        ),
        ("pathway-test df a b c", {"pathway": ["a", "b", "c"]}),
        ("pathway-test df a -> b, a -> c", {"pathway": [("a", "b"), ("a", "c")]}),
        ("pc df --tiers a b, c --alpha 1e-3", {"tiers": [["a", "b"], ["c"]], "alpha": 0.001}),
        ("pc df --tiers {folder}/knowledge.txt", {"tiers": "my runs/knowledge.txt"}),
        ("read-table {folder}/t.csv --transpose", {"path": "my runs/t.csv", "transpose": True}),
        ("read-table $folder/t.csv", {"path": "my runs/t.csv"}),
        ('read-table {folder}/"a {b}"_{k + 1}.csv', {"path": "my runs/a {b}_3.csv"}),
        ("read-table runs/{k}/t{k+1}.csv", {"path": "runs/2/t3.csv"}),
        ("peel df {folder}/snps.csv", {"instruments": "my runs/snps.csv"}),
        (
            "peel df X{k} X{1} X{unknown} {k},a",
            {"instruments": ["X2", "X{1}", "X{unknown}", 2, "a"]},
        ),
        ("edge-test df {names[0]}->Y{k}", {"edges": [("Y1", "Y2")]}),
        (
            "peel df X1 --targets labels --control none --refine False --factors 2",
            {"targets": "labels", "control": "none", "refine": False, "factors": 2},
        ),
        ("peel df X1 --no-refine --factors auto", {"refine": False, "factors": "auto"}),
        ("peel df X1 --targets t.csv --control a b", {"targets": "t.csv", "control": ["a", "b"]}),
        ("peel df X* --targets X1=Y1 X2=Y2 Y3", {"targets": {"X1": "Y1", "X2": ["Y2", "Y3"]}}),
        ("total-effects df guide labels", {"instruments": "guide", "targets": "labels"}),
        (
            "total-effects df a b a=x b=y",
            {"instruments": ["a", "b"], "targets": {"a": "x", "b": "y"}},
        ),
        ("pc df --transform log", {"transform": "log"}),
        ('pc df --transform a=log "b*"=log1p', {"transform": {"a": "log", "b*": "log1p"}}),
        ("stability df score_search --tiers a, b", {"tiers": [["a"], ["b"]]}),
        ("stability --method pc df --alpha 0.1", {"method": "pc", "alpha": 0.1}),
        ("joint-ida df a b y", {"interventions": ["a", "b"], "outcome": "y"}),
        ("joint-ida df a y --parents {{'a': ['}']}}", {"parents": {"a": ["}"]}}),
        (r'read-table "C:\new\t.csv" --transpose', {"path": r"C:\new\t.csv", "transpose": True}),
        (r'read-table "say \"hi\".csv" --no-index', {"path": 'say "hi".csv', "index": False}),
        (
            "read-table it's.csv --missing-values -999",
            {"path": "it's.csv", "missing_values": ["-999"]},
        ),
    ],
)
def test_grammar(line, expected):
    values = parse(line, NAMESPACE).values
    assert {name: values[name] for name in expected} == expected


@settings(max_examples=300)
@given(st.text(), st.text())
@example('it\'s "a" {file}.csv', "{__import__('os')}")
@example("names", "ends with?")
@example("back\\", "$names")
def test_a_written_line_gives_any_names_back(a, b):
    line = magic_line("pc", Code("df"), variables=[a, b], required=[(a, b)], tiers=[[a], [b]])
    received = []
    shell = type("Shell", (), {"run_line_magic": lambda name, rest: received.append(rest)})
    exec(TransformerManager().transform_cell(f"x = {line}"), {"get_ipython": lambda: shell})
    values = parse(received[0], NAMESPACE).values
    assert (values["variables"], values["required"], values["tiers"]) == (
        [a, b],
        [(a, b)],
        [[a], [b]],
    )


PIECES = ["df", "names", "Y1", "Y2", "X*", "->", ",", "=", '"', "'", "{", "}", "{1}", "{df}", "$"]
PIECES += ["--", "0", "2", "-1", "1e999", "nan", "none", "true", "\\", "#", '""', "df.T", "\0"]


SLOW = ("panel", "stability")


@st.composite
def lines(draw):
    name = draw(st.sampled_from([name for name in SUBCOMMANDS if name not in SLOW]))
    flags = st.sampled_from([argument.flag for argument in command(name).arguments.values()])
    piece = st.sampled_from(PIECES) | flags | st.text("aé \t-.=1", max_size=4)
    return " ".join([name, *["df"] * draw(st.booleans()), *draw(st.lists(piece, max_size=7))])


@pytest.mark.filterwarnings("ignore::jupyter_causal.CausalWarning")
@settings(max_examples=1500)
@given(lines())
def test_any_line_gives_a_result_or_a_clear_error(line):
    assert isinstance(candidates(line, NAMESPACE)[1], list)
    with contextlib.suppress(jc.InputError):
        assert parse(line, NAMESPACE).run({"n_resamples": 200}) is not None


@pytest.mark.parametrize(
    ("line", "options", "expected"),
    [
        ("pc df # why", {"missing": "drop"}, 'pc df --missing "drop"'),
        (
            "pc df --variables a, b --alpha {x}",
            {"variables": ["a"]},
            'pc df --alpha {x} --variables "a"',
        ),
        ("peel --no-refine df X*", {"refine": True}, "peel df X* --refine True"),
        ("pc df --max-depth 1", {"max_depth": None}, "pc df --max-depth None"),
        ("peel df X*", {"instruments": "Z*"}, ""),
        ("pc df", {"transpose": True}, ""),
    ],
)
def test_a_line_is_written_again_with_a_remedy(line, options, expected):
    assert with_options(line, options) == f"%causal {expected}" * bool(expected)


def test_kinship_is_a_variable_a_file_or_its_keyword():
    names = {"df": object(), "K": object(), "instruments": object()}
    given = [parse(f"peel df X* --kinship {word}", names) for word in ("K", "k.rel", "instruments")]
    assert [call.values["kinship"] for call in given] == [names["K"], "k.rel", "instruments"]
