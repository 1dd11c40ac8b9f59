import numpy as np
import pandas as pd
import pytest

import jupyter_causal as jc
from jupyter_causal.magics.parser import parse

pytestmark = pytest.mark.filterwarnings("ignore::jupyter_causal.CausalWarning")
HOSTILE = ["<img src=x onerror=alert(1)>", 'it\'s "a" {b}', "p44/42 *", "--seed", "é\\\n$x$"]


def suited(advice):
    return [
        " ".join(filter(None, [r.method, r.options.get("test")]))
        for r in advice.recommendations
        if r.suits
    ]


def flagged(advice):
    return dict(advice.findings.loc[advice.findings["flagged"], ["topic", "finding"]].to_numpy())


def run_lines(advice, **namespace):
    lines = [r.line for r in advice.recommendations if r.suits]
    assert lines
    return [parse(line.removeprefix("%causal "), namespace).run({}) for line in lines]


def chain(link=lambda x: x, errors="gaussian", n=600):
    a, b, c = jc.simulate.joint_ida(3, n, neighbours=1e-9, errors=errors).data.to_numpy().T
    return pd.DataFrame({"a": a, "b": link(a) + b / 2, "c": link(a) + b / 2 + c})


@pytest.mark.parametrize(
    ("data", "methods", "topics"),
    [
        (chain(), ["pc", "joint_ida"], set()),
        (chain(errors="skewed"), ["ordering_set", "pc", "joint_ida"], {"non-Gaussianity"}),
        (chain(errors="uniform"), ["ordering_set", "pc", "joint_ida"], {"non-Gaussianity"}),
        (chain(np.square), ["pc additive"], {"non-Gaussianity", "nonlinearity"}),
        (
            chain().assign(b=lambda frame: np.exp(frame.b)),
            ["pc spearman", "joint_ida"],
            {"non-Gaussianity", "nonlinearity"},
        ),
    ],
)
def test_each_design_gets_its_method_and_the_lines_run(data, methods, topics):
    advice = jc.check(data)
    assert suited(advice) == methods
    assert set(flagged(advice)) == topics
    assert len(run_lines(advice, data=data)) == len(methods)


def test_gaussian_networks_rarely_raise_a_flag():
    tables = (jc.simulate.joint_ida(20, 200, seed=seed).data for seed in range(30))
    assert sum(bool(flagged(jc.check(table))) for table in tables) <= 2


def test_skewed_noise_in_a_linear_network_is_rarely_taken_for_a_curve():
    tables = (jc.simulate.joint_ida(10, errors="skewed", seed=seed).data for seed in range(20))
    assert sum("nonlinearity" in flagged(jc.check(table)) for table in tables) <= 2


def test_instrument_strength_is_the_first_stage_f():
    genes = jc.simulate.peeling(4).data
    advice = jc.check(genes, "X*")
    explained = genes.corr().loc["Y1", "X1"] ** 2
    row = advice.columns.set_index("column").loc["Y1"]
    assert row["instrument"] == "X1"
    assert row["f_statistic"] == pytest.approx(298 * explained / (1 - explained))
    assert suited(advice)[0] == "peel"
    shuffled = genes.assign(**{f"X{j}": genes[f"X{j}"].to_numpy()[::-1] for j in (1, 2, 3, 4)})
    advice = jc.check(shuffled, "X*")
    assert "peel" not in suited(advice)
    assert "None is strong for" in flagged(advice)["instrument strength"]


def test_binary_variables_go_to_the_glm():
    genes = jc.simulate.peeling(3).data
    genes[["Y1", "Y2", "Y3"]] = (genes[["Y1", "Y2", "Y3"]] > 0).astype(int)
    advice = jc.check(genes, "X*")
    assert suited(advice) == ["peel_glm"]
    assert run_lines(advice, genes=genes)[0].graph.nodes == ["Y1", "Y2", "Y3"]


def test_a_messy_table_with_hostile_names_is_reported_and_its_lines_run():
    messy = jc.simulate.peeling(5).data
    messy.columns = [*HOSTILE, "z 1", "z 2", "z[3]", "z4", "z5"]
    messy.iloc[:7, 0] = np.nan
    first, second = messy[HOSTILE[1]], messy[HOSTILE[2]]
    extra = {
        "text": ("not numeric", "a"),
        "when": ("not numeric", pd.Timestamp("2020-01-01")),
        "lists": ("not numeric", [[1]] * 300),
        "id": ("row number", range(300)),
        "one": ("constant", 1),
        "nothing": ("empty", None),
        "wild": ("infinite values", np.r_[np.inf, first[1:]]),
        "gappy": ("too many missing values", (first**2).where(messy.index < 50)),
        "rare": ("constant in the complete rows", messy.index == 0),
        "sum": ("collinear", first + second),
        "twin": ("collinear", 2 * first),
    }
    messy = messy.assign(**{name: values for name, (_, values) in extra.items()})
    advice = jc.check(messy, "z*")
    reasons = advice.columns.set_index("column")["left_out"]
    assert dict(reasons[reasons != ""]) == {name: why for name, (why, _) in extra.items()}
    assert (advice.variables, advice.n_complete) == (HOSTILE, 293)
    fits = run_lines(advice, messy=messy)
    assert [fit.graph.nodes for fit in fits if hasattr(fit, "graph")] == [HOSTILE] * 3
    assert HOSTILE[0] not in advice._repr_html_()


def test_lines_refer_to_files_and_second_tables(tmp_path):
    both = jc.simulate.peeling(3).data
    snps = both.filter(like="X").assign(fixed=0)
    path = tmp_path / 'it\'s "a" {file}.csv'
    both.filter(like="Y").to_csv(path, index=False)
    fit = run_lines(jc.check(path, snps), snps=snps)[0]
    assert list(fit.interventions.index) == ["X1", "X2", "X3"]
    assert jc.check(both, name="tables[0]").recommendations[0].line.split()[2] == "{tables[0]}"


@pytest.mark.parametrize(
    "data", [chain().head(0), chain().head(1), chain().head(8), chain()[["a"]], chain().astype(str)]
)
def test_hopeless_tables_get_advice_too(data):
    advice = jc.check(data)
    assert not suited(advice)
    assert "suits none" in repr(advice)


def test_a_wide_table():
    wide = jc.simulate.joint_ida(1000, 100).data.assign(sample="s")
    advice = jc.check(wide)
    assert advice.recommendations[0].line == '%causal pc wide --variables "X*"'


def test_dependent_rows_and_near_copies_are_flagged():
    data = chain().assign(walk=lambda f: f.a.cumsum(), near=lambda f: f.c + f.a[::-1].values / 100)
    found = flagged(jc.check(data))
    assert "'walk'" in found["independent rows"]
    assert "Nearly collinear: 'c' and 'near'" in found["collinearity"]


def test_units_and_column_order_change_nothing_and_advice_is_saved(tmp_path):
    data = chain(np.square)
    advice = jc.check(data, name="df")
    other = jc.check(data.iloc[:, ::-1] * [1e-9, 1, 1e9], name="df")
    pd.testing.assert_frame_equal(advice.findings, other.findings)
    advice.save(tmp_path / "advice.causal")
    assert jc.load(tmp_path / "advice.causal").recommendations == other.recommendations
