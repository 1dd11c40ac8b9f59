import numpy as np
import pandas as pd
import pytest

import jupyter_causal as jc

# Two undirected components, one with a triangle, and two colliders below them.
EDGES = [(f"X{a}", f"X{b}") for a, b in ("12", "13", "23", "34", "56", "47", "67", "28", "78")]
DAG = jc.CausalGraph([f"X{j}" for j in range(1, 9)], EDGES, weights=dict.fromkeys(EDGES, 0.6))
DATA, CPDAG = jc.simulate.joint_ida(n=300, graph=DAG).data + 5, DAG.to_cpdag()


@pytest.mark.parametrize(
    ("size", "method", "correlation", "shifts", "outcome"),
    [
        (1, "mcd", "kendall", "sd", "X8"),
        (2, "rrc", "pearson", "knockout", "X8"),
        (2, "rrc", "pearson", "sd", "X3"),
        (2, "mcd", "pearson", "sd", "X3"),
        (2, "mcd", "spearman", "unit", "X8"),
    ],
)
def test_each_row_is_joint_ida(size, method, correlation, shifts, outcome):
    options = {"graph": CPDAG, "method": method, "correlation": correlation}
    ranking = jc.effect_screen(DATA, outcome, size=size, shifts=shifts, **options).ranking
    assert len(ranking) == (7, 21)[size - 1]
    assert ranking["choices"].max() > size
    assert (np.diff(ranking["min_abs"]) < 1e-10).all()
    for _, row in ranking.iterrows():
        one = jc.joint_ida(DATA, list(row.iloc[:size]), outcome, **options)
        checks = {"": one.combined(shifts)["effect"]}
        if size == 2:
            checks["epistasis_"] = one.epistasis(shifts)["epistasis"]
            assert row["first_mean"] + row["second_mean"] == pytest.approx(row["mean"])
        for prefix, values in checks.items():
            found = [row[prefix + name] for name in ("min_abs", "mean", "min", "max")]
            expected = [values.abs().min(), values @ one.weights, values.min(), values.max()]
            np.testing.assert_allclose(found, expected, atol=1e-10)


def test_units_column_order_and_workers_change_nothing():
    first = jc.effect_screen(DATA, "X8", size=2, rank_by="epistasis", n_jobs=1).ranking
    other = DATA.assign(X2=DATA.X2 * 1e6).iloc[:, ::-1]
    second = jc.effect_screen(other, "X8", size=2, rank_by="epistasis", n_jobs=2).ranking
    pd.testing.assert_frame_equal(first, second)
    assert (np.diff(first["epistasis_min_abs"]) < 1e-10).all()


def test_candidates_limit_the_experiments():
    screen = jc.effect_screen(DATA, "X8", candidates=["X2", "X1"], shifts={"X1": 0, "X2": 1})
    assert set(screen.ranking["intervention"]) == {"X1", "X2"}
    assert screen.ranking.set_index("intervention").loc["X1", "max"] == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"size": 3}, "size must be 1 or 2"),
        ({"rank_by": "epistasis"}, "size=2"),
        ({"size": 2, "candidates": "X1"}, "at least 2"),
        ({"shifts": {"X1": 1}}, "no value for 'X2'"),
        ({"shifts": "knockout", "correlation": "kendall"}, "needs the means"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(jc.InputError, match=message):
        jc.effect_screen(DATA, "X8", **options)
