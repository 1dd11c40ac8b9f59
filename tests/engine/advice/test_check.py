import numpy as np
import pandas as pd
import pytest

import jupyter_causal as jc
from jupyter_causal.magics.parser import parse
from tests.engine.advice.lines import flagged, run

pytestmark = pytest.mark.filterwarnings(
    "error::FutureWarning",
    "error::DeprecationWarning:jupyter_causal",
    "error::RuntimeWarning",
    "ignore::jupyter_causal.CausalWarning",
)
LINEAR = ["score_search", "pc", "joint_ida"]
HOSTILE = ["<img src=x onerror=alert(1)>", 'it\'s "a" {b}', "p44/42 *", "--seed", "é\\\n$x$"]


def suited(advice):
    return [
        " ".join(filter(None, [r.method, r.options.get("test")]))
        for r in advice.recommendations
        if r.suits
    ]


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
        (chain(), LINEAR, set()),
        (chain(errors="skewed"), [*LINEAR, "ordering_set"], {"non-Gaussianity"}),
        (chain(errors="uniform"), [*LINEAR, "ordering_set"], {"non-Gaussianity"}),
        (chain(np.square), ["pc additive"], {"non-Gaussianity", "nonlinearity"}),
        (
            chain().assign(b=lambda frame: np.exp(frame.b)),
            ["score_search", "pc spearman", "joint_ida"],
            {"non-Gaussianity", "nonlinearity"},
        ),
        (
            chain().apply(pd.qcut, q=5, labels=False),
            ["score_search", "pc mixed"],
            {"non-Gaussianity"},
        ),
        (
            chain().apply(pd.qcut, q=3, labels=[*"xyz"]).astype(str),
            ["score_search", "pc mixed"],
            {"columns"},
        ),
        (chain().assign(d=[*"xyz"] * 200), ["score_search", "pc mixed", "joint_ida"], {"columns"}),
        (chain().head(12), LINEAR, {"size"}),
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
    assert suited(advice) == ["peel_glm", "score_search", "pc mixed"]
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
    assert [fit.graph.nodes for fit in fits if hasattr(fit, "graph")] == [HOSTILE] * 4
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
    assert advice.recommendations[0].line == '%causal score-search wide --variables "X*"'
    assert "about a minute" in advice.recommendations[0].why


def test_dependent_rows_and_near_copies_are_flagged():
    data = chain().assign(walk=lambda f: f.a.cumsum(), near=lambda f: f.c + f.a[::-1].values / 100)
    found = flagged(advice := jc.check(data))
    assert "'walk' (computed from the past)" in found["independent rows"]
    assert run(advice.recommendations[0], data=data).graph.nodes == ["a", "b", "c", "near"]
    assert "Nearly collinear: 'c' and 'near'" in found["collinearity"]


def test_a_slow_search_does_not_lead():
    assert suited(jc.check(chain(np.square, n=60_000)))[::3] == ["score_search", "pc additive"]


def test_normal_scores_are_advised_for_mild_skew_but_not_for_skewed_noise():
    data = chain()
    skewed = np.exp(data / data.std() / 4)
    assert jc.check(skewed).recommendations[0].options == {"transform": "normal-scores"}
    assert jc.check(chain(errors="skewed")).recommendations[0].options == {}


def test_logarithms_are_advised_only_where_they_help():
    rng = np.random.default_rng(0)
    data = chain().assign(rare=rng.binomial(1, 0.06, 600), debt=rng.lognormal(size=600) - 3)
    assert "Logarithms" not in str(jc.check(data))
    advice = jc.check(np.exp(chain()).assign(rare=data["rare"]))
    transforms = {r.method: r.options.get("transform") for r in advice.recommendations if r.suits}
    assert (transforms["score_search"], transforms["joint_ida"]) == ("normal-scores", "log")
    after = jc.check(np.exp(chain()), transform="log")
    assert not flagged(after)
    assert all(r.options["transform"] == "log" for r in after.recommendations if r.suits)


def test_labels_that_name_variables_are_taken_for_experiments():
    screen = jc.simulate.screen(6, seed=1)
    cells = screen.data
    advice = jc.check(cells)
    assert advice.recommendations[0].line == (
        '%causal total-effects cells --instruments "target" --targets "labels" --control "control"'
    )
    assert "independent rows" not in flagged(advice)
    assert run_lines(advice, cells=cells)[0].graph == screen.graph
    assert jc.check(cells, "target", targets="labels").recommendations == advice.recommendations
    with pytest.raises(jc.InputError, match="no row of 'target' has the label 'ctl'"):
        jc.check(cells, "target", control="ctl")


@pytest.mark.parametrize("gap", [np.nan, -9, "./."])
def test_scattered_no_calls_are_imputed(gap):
    truth = jc.simulate.genetics(4, 400, block=20).data
    genes, snps = truth.filter(like="G"), truth.filter(like="snp").astype(float)
    if gap == "./.":
        snps = snps.map({0: "0/0", 1: "0/1", 2: "1/1"}.get)
    snps = snps.mask(np.random.default_rng(0).random(snps.shape) < 0.02, gap)
    advice = jc.check(genes, snps)
    assert (
        advice.recommendations[0].line == '%causal peel genes --instruments snps --missing "impute"'
    )
    assert (advice.n_complete, set(advice.columns["left_out"])) == (400, {""})
    assert run_lines(advice, genes=genes, snps=snps)[0].n == 400


def test_targets_covariates_and_partly_shared_ids_reach_the_lines():
    both = jc.simulate.peeling(3).data.rename(index="s{}".format)
    genes, snps = both.filter(like="Y").assign(batch=[*"abc"] * 100), both.filter(like="X")[5:]
    advice = jc.check(genes, snps, targets={"X1": "Y1"}, covariates="batch")
    assert advice.recommendations[0].options == {
        "targets": {"X1": "Y1"},
        "covariates": ["batch"],
        "missing": "drop",
    }
    assert [fit.n for fit in run_lines(advice, genes=genes, snps=snps)[:2]] == [295, 295]
    joined = genes.join(snps, how="inner")
    left = joined[["X1", "Y1"]] - joined.groupby("batch")[["X1", "Y1"]].transform("mean")
    explained = left.corr().iat[0, 1] ** 2
    f = advice.columns.set_index("column").at["Y1", "f_statistic"]
    assert f == pytest.approx(291 * explained / (1 - explained))


def test_a_weak_instrument_is_what_the_fit_calls_weak():
    genes = jc.simulate.peeling(30, 300).data
    bound = np.log(299) + 2 * np.log(genes.filter(like="X").shape[1])
    finding = jc.check(genes, "X*").findings.set_index("topic").at["instrument strength", "finding"]
    assert f"F above {bound:.0f}" in finding


def test_a_correlation_matrix_and_numbered_categories_are_findings():
    assert "jc.Covariance" in flagged(jc.check(chain().corr()))["layout"]
    assert (
        "'site'" in flagged(jc.check(chain().assign(site=[1, 2, 3] * 200)))["numbered categories"]
    )


def test_computed_columns_are_left_out_so_that_the_lines_run():
    data = np.exp(chain()).assign(kind=[*"xyz"] * 200)
    data = data.assign(log_a=np.log(data["a"]), is_y=data["kind"] == "y", bc=data["b"] * data["c"])
    advice = jc.check(data)
    reasons = advice.columns.set_index("column")["left_out"]
    assert dict(reasons[reasons != ""]) == {"a": "collinear after ranking", "is_y": "collinear"}
    assert run_lines(advice, data=data)


def test_sparse_counts_get_the_advice_of_dense_ones():
    rng = np.random.default_rng(0)
    dense = pd.DataFrame(rng.poisson(0.3, (600, 120))).add_prefix("g")
    guide = pd.Series(["control", "g0", "g1"] * 200).mask(dense.index < 4)
    dense["g0"] += 3 * (guide == "g0")
    thin = dense.astype(pd.SparseDtype(int, 0))
    first, second = (jc.check(table.assign(guide=guide), name="cells") for table in (dense, thin))
    assert first.recommendations[0].method == "total_effects"
    assert first.recommendations == second.recommendations
    pd.testing.assert_frame_equal(first.columns, second.columns)
