import numpy as np
import pandas as pd
import pytest

from jupyter_causal import CausalWarning, Covariance, InputError, pc
from jupyter_causal.basics.notes import Notes
from jupyter_causal.engine.runtime import Job
from jupyter_causal.engine.sample.rows import prepare
from jupyter_causal.engine.statistics.correlation import (
    check_collinearity,
    correlation_of,
)


def correlate(data, kind="pearson"):
    notes = Notes()
    with Job(1, False) as job:
        sample = prepare(data, notes)
        source = sample.source if isinstance(data, Covariance) else sample.table(notes)
        correlation = correlation_of(source, kind, job)
    check_collinearity(correlation, notes)
    return correlation


def table(n=300, p=6):
    values = np.random.default_rng(0).standard_normal((n, p))
    return pd.DataFrame(values + values[:, :1]).add_prefix("x")


@pytest.mark.parametrize("n", [20, 65, 700, 3100])
@pytest.mark.parametrize(
    ("kind", "transform"),
    [
        ("pearson", lambda r: r),
        ("spearman", lambda r: 2 * np.sin(np.pi * r / 6)),
        ("kendall", lambda r: np.sin(np.pi * r / 2)),
    ],
)
def test_matches_pandas_with_and_without_ties(kind, transform, n):
    data = table(n).round({"x1": 0, "x3": 1, "x4": 0})
    found = correlate(data.iloc[:, ::-1], kind)
    np.testing.assert_allclose(found.matrix, transform(data.corr(kind)), atol=1e-12)
    assert found.columns == found.names[::-1]


@pytest.mark.parametrize("kind", ["pearson", "spearman", "kendall"])
def test_exact_collinearity_names_just_its_columns(kind):
    data = table()
    with pytest.raises(InputError, match=r"columns: 'sum', 'x1' and 'x4'\."):
        correlate(data.assign(sum=data.x1 - 1e3 * data.x4), kind)
    with pytest.raises(InputError, match=r"columns: 'copy' and 'x2'\."):
        correlate(data.assign(copy=-data.x2), kind)


def test_near_collinearity_warns():
    data = table()
    noise = 1e-3 * np.random.default_rng(1).standard_normal(len(data))
    with pytest.warns(CausalWarning, match=r"columns: 'sum', 'x1' and 'x4'\."):
        correlate(data.assign(sum=data.x1 + data.x4 + noise))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("p", [39, 49, 200])
def test_wide_tables_are_not_collinear_by_chance(p):
    data = table(50, p)
    rows, matrix = correlate(data), correlate(Covariance(data.cov(), 50))
    np.testing.assert_allclose(rows.matrix, matrix.matrix, atol=1e-12)
    np.testing.assert_allclose(rows.scale, matrix.scale)


def test_ranks_need_rows():
    with pytest.raises(InputError, match="needs the rows"):
        pc(Covariance(table().cov(), 300), test="spearman")
