"""Every line that `check` advises runs on real tables, or on a part of each large one."""

import pytest
import statsmodels.api as sm

import jupyter_causal as jc
from tests.engine.advice.lines import run

pytestmark = pytest.mark.filterwarnings("ignore::jupyter_causal.CausalWarning")

MOST_ROWS = 400
# Each table, the columns to keep of it, and the method and options that must come first.
TABLES = {
    "chickenpox.csv": ("^BA", "score_search", {"lags": "auto"}),
    "dream4_1.csv": (r"kind|target|^G1\d?$", "total_effects", {"targets": "labels"}),
    "dream4_2.csv": (r"kind|target|^G1\d?$", "total_effects", {"targets": "labels"}),
    "geuvadis_expression.csv": ("^R[B-I]", "score_search", {"transform": "normal-scores"}),
    "geuvadis_genotypes.csv": ("^snp_RI", "score_search", {}),
    "industry_returns.csv": ("^[CDE]", "score_search", {"lags": "auto"}),
    "light_tunnel.csv": ("exp|red|blue|ir_1|vis_1", "total_effects", {"control": "reference"}),
    "mice_genotypes.parquet": ("^rs3683", "score_search", {}),
    "mice_traits.csv": ("BMI|HDL|Urea|albino|sex|cage", "score_search", {"groups": "cage"}),
    "papalexi.parquet": (
        "^[a-z]|^STAT|^IF|^JAK|^CD",
        "total_effects",
        {"targets": "target", "control": "non-targeting", "covariates": ["rep"]},
    ),
    "perturb_seq.csv": ("target|^[EI]|Stat", "total_effects", {"control": "control"}),
    "portfolios.csv.gz": ("^P(1|20|23|24)$", "score_search", {"lags": "auto"}),
    "yeast.csv": (r"^H[AD]|^AMN|^m\d", "peel", {}),
    "yeast_genome.csv.gz": (r"^HAP|^LEU|^m1\d*", None, {}),
    "tetrad/auto-mpg.data.mixed.max.3.categories.txt": ("mpg|cyl|wei|ori", "score_search", {}),
    "tetrad/hitters.txt": ("^Hits|Years|League|Salary", "score_search", {"missing": "drop"}),
}
NOT_SAMPLES = ("_edges.csv", "_borders.csv", "_targets.csv", "_map.csv", ".cov.txt")


def part(table, columns):
    table = table.filter(regex=columns)
    if {"target", "experiment"}.isdisjoint(table):
        return table.head(MOST_ROWS)
    labels = table.iloc[:, 0] if "experiment" in table else table["target"]
    if "guide" not in table:
        table = table[labels.isin([*table, "control", "reference"])]
    return table.iloc[:: max(1, len(table) // MOST_ROWS)]


def run_all(advice, **namespace):
    results = [run(line, **namespace) for line in advice.recommendations if line.suits]
    assert results
    return results


def test_lists_of_edges_and_the_like_get_no_line(shared_data):
    paths = [path for path in shared_data.rglob("*") if path.name.endswith(NOT_SAMPLES)]
    assert paths
    assert not any(jc.check(path).recommendations[0].suits for path in paths)


@pytest.mark.parametrize("name", TABLES)
def test_every_line_runs(name, shared_data):
    columns, method, options = TABLES[name]
    table = part(jc.read_table(shared_data / name), columns)
    advice = jc.check(table, name="table")
    first = advice.recommendations[0]
    assert first.method == (method or first.method)
    assert {option: first.options.get(option) for option in options} == options
    run_all(advice, table=table)


def test_the_mice_are_related(shared_data):
    traits = jc.read_table(shared_data / "mice_traits.csv")[["BMI", "HDL", "albino"]].head(400)
    snps = jc.read_table(shared_data / "mice_genotypes.parquet").iloc[:400, ::8]
    advice = jc.check(traits, snps)
    assert advice.recommendations[0].options["kinship"] == "instruments"
    run_all(advice, traits=traits, snps=snps)


def test_macroeconomic_series_have_no_effect_on_time():
    macro = sm.datasets.macrodata.load_pandas().data
    macro = macro[["year", "quarter", "realgdp", "pop", "unemp"]]
    advice = jc.check(macro)
    options = advice.recommendations[0].options
    assert (options["time"], options["lags"]) == (["year", "quarter"], "auto")
    assert "diff" in str(options["transform"])
    assert run_all(advice, macro=macro)[0].graph.nodes == ["realgdp", "pop", "unemp"]
