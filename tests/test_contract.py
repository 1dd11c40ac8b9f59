"""What holds for every analysis. A new one needs only a line in `CASES`."""

import functools
import inspect
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import get_args, get_type_hints

import numpy as np
import pandas as pd
import pytest

import jupyter_causal as jc
from jupyter_causal.basics.catalogue import METHODS
from jupyter_causal.basics.options import literal_values
from jupyter_causal.basics.shared_options import parameter_entries
from tests.storage.same import assert_same

pytestmark = pytest.mark.filterwarnings("ignore::jupyter_causal.CausalWarning")

# The columns of tables that are in the user's units.
SCALED = re.compile(r".*(estimate|stderr|lower|upper|low|high|min|max|mean|min_abs|response|shift)")
# The columns that name the two ends of an edge, which may have no direction.
ENDS = [("cause", "effect"), ("x", "y"), ("source", "target")]


def chain(n=200):
    rng = np.random.default_rng(0)
    z, noise = rng.binomial(2, 0.4, (n, 3)), rng.exponential(size=(n, 3))
    values = (1.5 * z + noise) @ np.array([[1, 0.8, 0.64], [0, 1, 0.8], [0, 0, 1]])
    table = pd.DataFrame(np.hstack([values, z]), columns=["a", "b", "c", "z1", "z2", "z3"])
    return table.assign(
        age=rng.normal(size=n), litter=[f"L{i // 5}" for i in range(n)], week=range(n)
    )


TABLE = chain()
GENES, ALL = ["a", "b", "c"], ["a", "b", "c", "z1", "z2", "z3"]
TARGETS = {"z1": "a", "z2": "b", "z3": "c"}
GRAPH = jc.CausalGraph(GENES, [("a", "b"), ("b", "c")])


@dataclass(frozen=True)
class Case:
    """`arguments` makes the positional ones from the table.

    `drawn` are the columns that depend on which random draw meets which row.
    """

    method: str
    columns: list[str]
    arguments: Callable = lambda data: (data,)
    options: dict = field(default_factory=dict)
    drawn: str = ""

    @property
    def function(self):
        return getattr(jc, self.method)

    def run(self, table=TABLE, **options):
        data = table[[name for name in table if name in self.columns]]
        return self.function(*self.arguments(data), **self.options | options)


def of_fit(method, *subject):
    return lambda data: (method(data, "z*"), *subject)


def of_data(*subject):
    return lambda data: (data, *subject)


FEW, PERTURBED = {"n_resamples": 40}, "pvalue|significant|n_used|extrapolated"
LAGGED = {"time": "week", "lags": 1}
CASES = {
    "check": Case("check", ALL, of_data("z*")),
    "peel": Case("peel", [*ALL, "age"], of_data("z*"), {"covariates": "age"}),
    "peel_glm": Case("peel_glm", ALL, of_data("z*")),
    "edge_test": Case("edge_test", ALL, of_fit(jc.peel, [("a", "c")]), FEW, PERTURBED),
    "edge_test of a GLM": Case("edge_test", ALL, of_fit(jc.peel_glm, [("a", "b")])),
    "pathway_test": Case("pathway_test", ALL, of_fit(jc.peel, GENES), FEW, PERTURBED),
    "edge_table": Case("edge_table", ALL, of_fit(jc.peel), FEW, PERTURBED),
    "total_effects": Case("total_effects", ALL, of_data("z*", TARGETS)),
    "score_search": Case("score_search", [*ALL, "age"], options={"covariates": "age"}),
    "pc": Case("pc", ALL),
    "independence_test": Case("independence_test", GENES, of_data("a", "c", ["b"])),
    "stability": Case(
        "stability", ALL, of_data("pc"), {"n_resamples": 4}, "ward|undirected|absent|consensus"
    ),
    "check_graph": Case("check_graph", GENES, of_data(GRAPH)),
    "joint_ida": Case("joint_ida", ALL, of_data(["a", "b"], "c")),
    "effect_screen": Case("effect_screen", ALL, of_data("c")),
    "regression_test": Case("regression_test", GENES, of_data("b", ["a"]), FEW),
    "ordering_test": Case("ordering_test", GENES, of_data(GENES), FEW, "pvalue"),
    "ordering_set": Case("ordering_set", GENES, drawn="precedence|certain|possible"),
    "effect_interval": Case("effect_interval", GENES, of_data("a", "b")),
    "peel of groups": Case("peel", [*ALL, "litter"], of_data("z*"), {"groups": "litter"}),
    "total_effects of groups": Case(
        "total_effects", [*ALL, "litter"], of_data("z*", TARGETS), {"groups": "litter"}
    ),
    "total_effects of relatives": Case(
        "total_effects", ALL, of_data("z*", {"z1": "a", "z2": "a"}), {"kinship": "instruments"}
    ),
    "score_search of series": Case("score_search", [*GENES, "week"], options=LAGGED),
    "pc of series": Case("pc", [*GENES, "week"], options=LAGGED),
    "joint_ida of series": Case(
        "joint_ida", [*GENES, "week"], of_data("a", "c"), LAGGED | {"horizon": 3}
    ),
    "compare": Case("compare", ALL, lambda data: (jc.pc(data), jc.score_search(data))),
}
every_case = pytest.mark.parametrize("name", CASES)
every_method = pytest.mark.parametrize("name", METHODS)


@functools.cache
def result_of(name):
    return CASES[name].run()


def finding(result, without=""):
    """The result's table in a standard order, less the columns that match `without`."""
    table = result.to_frame()
    table = table[[name for name in table if not (without and re.search(without, name))]]
    sets = [name for name in table if table[name].map(type).eq(tuple).any()]
    table = table.assign(**{name: table[name].map(sorted).map(str) for name in sets})
    for first, second in ENDS:
        if {first, second} <= set(table) and table[second].dtype.kind != "f":
            swapped = ~table.get("directed", pd.Series(first == "cause", table.index))
            swapped &= table[first] > table[second]
            table.loc[swapped, [first, second]] = table.loc[swapped, [second, first]].to_numpy()
    keys = [name for name in table if table[name].dtype.kind not in "fb"]
    return table.sort_values(keys or list(table)[:1], ignore_index=True)


def assert_same_finding(result, name, without=""):
    found, expected = finding(result, without), finding(result_of(name), without)
    pd.testing.assert_frame_equal(found, expected, rtol=1e-5)


def test_every_analysis_has_a_case():
    assert {case.method for case in CASES.values()} == METHODS.keys() - {"kinship"}


@every_case
def test_units_change_only_the_sizes_of_effects(name):
    scaled = TABLE.assign(a=1000 * TABLE["a"] + 7, c=TABLE["c"] / 30, age=12 * TABLE["age"])
    sizes = "|^effect$" * name.startswith("joint_ida")
    assert_same_finding(CASES[name].run(scaled), name, f"^{SCALED.pattern}${sizes}")


@every_case
def test_the_order_of_the_columns_changes_nothing(name):
    assert_same_finding(CASES[name].run(TABLE.iloc[:, ::-1]), name, "^(choice|line)$")


@every_case
def test_the_order_of_the_rows_changes_only_random_draws(name):
    shuffled = TABLE.sample(frac=1, random_state=0, ignore_index=True)
    assert_same_finding(CASES[name].run(shuffled), name, CASES[name].drawn)


@pytest.mark.parametrize(
    "name", [n for n, case in CASES.items() if "n_jobs" in get_type_hints(case.function)]
)
def test_the_number_of_workers_changes_nothing(name):
    one, three = (CASES[name].run(n_jobs=count).to_frame() for count in (1, 3))
    pd.testing.assert_frame_equal(one, three, check_exact=True)


@every_case
def test_a_bad_value_of_any_option_is_refused_by_name(name):
    case, accepted = CASES[name], []
    arguments, hints = case.arguments(TABLE[case.columns]), get_type_hints(case.function)
    for option, parameter in inspect.signature(case.function).parameters.items():
        kinds = {hints[option], *get_args(hints[option])}
        if parameter.kind is not parameter.KEYWORD_ONLY or option in ("targets", "control"):
            continue
        if not (kinds & {int, float, bool} or literal_values(hints[option])):
            continue
        try:
            case.function(*arguments, **case.options | {option: "no such value"})
        except jc.InputError as error:
            if option in str(error):
                continue
        accepted.append(option)
    assert accepted == []


@every_case
def test_a_result_is_exported_and_survives_a_file(name, tmp_path):
    result = result_of(name)
    assert getattr(jc, type(result).__name__) is type(result)
    result.save(tmp_path / "result.causal")
    loaded = jc.load(tmp_path / "result.causal")
    assert_same(loaded, result)
    assert (repr(loaded), loaded.methods()) == (repr(result), result.methods())


@every_case
def test_each_thing_has_its_one_name(name):
    result, columns = result_of(name), set(result_of(name).to_frame())
    if name != "compare":
        assert result.n == len(TABLE) - result.options.get("lags", 0)
    for old, new in {
        "low": "lower",
        "qvalue": "adjusted_pvalue",
        "adjusted": "adjusted_pvalue",
    }.items():
        assert old not in columns or new in columns
    if hasattr(result, "statistic"):
        assert result.statistic_name and result.null_distribution


@pytest.mark.parametrize(
    "name", [n for n, case in CASES.items() if "missing" in get_type_hints(case.function)]
)
def test_a_gap_is_refused_with_a_remedy_that_works_and_is_noted(name):
    table = TABLE.assign(a=TABLE["a"].mask(TABLE.index == 3))
    with pytest.raises(jc.InputError, match="'a'") as refused:
        CASES[name].run(table)
    with pytest.warns(jc.CausalWarning) as raised:
        result = CASES[name].run(table, **refused.value.remedy)
    assert result.n == result_of(name).n - 1 - result.options.get("lags", 0)
    assert [str(warning.message) for warning in raised] == list(result.warnings)
    assert set(result.warnings) <= {note.detail for note in result.notes}
    for note in result.notes:
        assert re.fullmatch(r"[a-z]+(-[a-z]+)*", note.code) and note.code != "saved-warning"
        assert len(note.summary) < 120 and "=" not in note.summary


@every_method
def test_a_function_documents_itself_and_has_real_types(name):
    function = METHODS[name].function
    doc, hints = inspect.getdoc(function), get_type_hints(function)
    assert not {"Returns", "See Also", "Notes", "Examples"} - set(doc.splitlines())
    described = {option for option, (_, text) in parameter_entries(doc).items() if text}
    assert described == set(inspect.signature(function).parameters)
    for role in {"data", "instruments", "targets", "covariates"} & hints.keys():
        assert pd.DataFrame in get_args(hints[role])
