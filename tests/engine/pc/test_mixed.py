import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.discrete.discrete_model import MNLogit

import jupyter_causal as jc
from benchmarks import validate_mixed as designs
from jupyter_causal.engine.pc.mixed.contrasts import jump_deviate
from jupyter_causal.engine.pc.mixed.residuals import Column, Conditioning, logistic_fit
from tests.engine.pc import oracle


def mixed(data, x, y, given=(), **options):
    return jc.independence_test(data, x, y, given, test="mixed", n_jobs=1, **options)


def survey(n=1500):
    """region -> income <- age, income -> rating -> buys. A region's name has no order."""
    rng = np.random.default_rng(0)
    region, age = rng.integers(3, size=n), rng.normal(size=n)
    income = np.array([0, 1.5, 0])[region] + 0.7 * age + rng.normal(size=n)
    rating = np.digitize(income + rng.normal(size=n), [-1, 0, 1, 2]) + 1
    buys = rng.random(n) < np.array([0, 0.1, 0.7, 0.2, 0.5, 0.9])[rating]
    columns = np.array(["east", "north", "west"])[region], age, income, rating
    frame = pd.DataFrame(dict(zip(["region", "age", "income", "rating"], columns, strict=True)))
    return frame.assign(buys=np.where(buys, "yes", "no"))


def test_the_search_finds_a_graph_of_text_ratings_and_numbers():
    result = jc.pc(survey(), test="mixed")
    arrows = [("region", "income"), ("age", "income"), ("income", "rating"), ("rating", "buys")]
    assert result.graph == jc.CausalGraph(list(survey()), arrows)
    assert list(result.kinds.values()) == ["category", "number", "number", "rating", "category"]
    assert not result.warnings


def test_two_by_two_tables_in_strata_give_the_mantel_haenszel_test():
    rng = np.random.default_rng(0)
    z = rng.integers(200, size=4000)
    x = rng.random(4000) < 0.3 + 0.4 * (z % 2)
    frame = pd.DataFrame({"x": x, "y": rng.random(4000) < 0.3 + 0.4 * (z % 2) + 0.03 * x})
    cells = frame.groupby(z)
    size, means = cells.size(), cells.mean()
    excess = (frame["x"] & frame["y"]).sum() - (size * means["x"] * means["y"]).sum()
    variance = (size**2 / (size - 1) * (means * (1 - means)).prod(axis=1)).sum()
    result = mixed(frame.assign(z=pd.Categorical(z)), "x", "y", "z")
    assert result.statistic == pytest.approx(abs(excess) / np.sqrt(variance), rel=0.01)


def test_numbers_alone_come_close_to_fishers_z():
    frame = oracle.linear_sample(1, 4, 2000, 0.0).set_axis(list("xyzw"), axis=1)
    frame["y"] += 0.05 * frame["x"] + frame["z"]
    result, fisher = mixed(frame, "x", "y", ["z", "w"]), jc.independence_test(frame, *"xy", [*"zw"])
    assert result.correlation == pytest.approx(fisher.correlation)
    assert result.statistic == pytest.approx(abs(fisher.statistic), rel=0.02)


@pytest.mark.parametrize(("rate", "count"), [(0.2, 3), (2, 7), (50, 70)])
def test_jumps_one_way_give_poissons_deviance(rate, count):
    deviate = jump_deviate(*map(float, (count - rate, rate, rate, rate)))
    expected = 2 * (count * np.log(count / rate) - count + rate)
    assert deviate**2 == pytest.approx(expected, rel=0.005)


def test_the_logistic_fit_agrees_with_statsmodels():
    rng = np.random.default_rng(0)
    z = stats.zscore(rng.normal(size=(3000, 2)))
    labels = designs.three_classes(rng, z.sum(axis=1))[0]
    expected = MNLogit(labels, np.column_stack([np.ones(3000), z])).fit(disp=False).predict()
    chances, _ = logistic_fit(labels, 3, np.array([np.ones(3000), *z.T]))
    assert pytest.approx(expected, abs=2e-3) == chances.T


def plain_pvalue(x, y, category, number):
    """The test by dense regressions, where each category has the rows for its own slope."""
    dummies = np.eye(category.levels)[category.values]
    design = np.hstack([dummies, dummies * number.values[:, None]])
    remover = np.eye(len(design)) - design @ np.linalg.pinv(design)
    spare, sides = remover.diagonal(), []
    for column in x, y:
        if not column.levels:
            left = remover @ column.values
            sides.append([(left, [left**k / spare for k in (2, 3, 4)], 1)])
            continue
        _, _, chances, shrinkage = Conditioning([category, number], len(spare)).residuals(column)
        sides.append([])
        contrasts = [*np.eye(column.levels)[int(column.levels == 2) :]]
        contrasts += [np.arange(column.levels)] * (column.kind == "rating")
        for scores, weight in zip(contrasts, column.weights, strict=True):
            gaps = scores[:, None] - scores @ chances
            moments = [(chances * gaps**k).sum(axis=0) / shrinkage for k in (2, 3, 4)]
            left = remover @ (scores[column.values] - scores @ chances)
            sides[-1].append((left, moments, weight))
    tests = sorted(
        (2 * stats.norm.sf(jump_deviate(a @ b, *(spare * own * other).sum(axis=1))), u * v)
        for (a, own, u), (b, other, v) in itertools.product(*sides)
    )
    pvalues, weights = np.transpose(tests)
    return min(pvalues * weights.sum() / weights.cumsum())


@pytest.mark.parametrize("pair", [("income", "rating"), ("rating", "buys"), ("buys", "income")])
def test_the_compiled_test_equals_dense_regressions(pair):
    frame = survey(400)
    kinds = {"income": "number", "rating": "rating", "age": "number"}
    columns = [
        Column.of(frame[name].to_numpy(), kinds.get(name, "category"))
        for name in (*pair, "region", "age")
    ]
    found = mixed(frame, *pair, ["region", "age"]).pvalue
    assert found == pytest.approx(plain_pvalue(*columns), rel=1e-6, abs=0)


@pytest.mark.parametrize(
    "name",
    [
        "7 classes down to 1%, both",
        "3 classes, given 3 categories",
        "rare classes, given 3 numbers",
        "numbers, given a number and a category",
    ],
)
def test_the_level_holds_where_a_test_on_indicators_fails(name):
    ours, plain = (designs.pvalues(name, designs.NULLS[name], 150, 200) <= 0.05).sum(axis=1)
    assert ours <= stats.binom.isf(0.005, 200, 0.05) < plain


def test_a_rare_class_can_show_dependence():
    rare = np.arange(500) < 5
    assert mixed({"x": rare, "y": np.arange(500) < 8}, "x", "y").pvalue < 1e-6
    # One coincidence has a chance of 8%, though Pearson's chi-squared gives p = 0.001.
    assert mixed({"x": rare, "y": np.roll(np.arange(500) < 8, 4)}, "x", "y").pvalue > 0.05


def test_labels_names_units_and_sides_change_nothing():
    frame = survey(300)
    other = frame.rename(columns={"region": "a"}).assign(
        a=frame["region"].map({"east": "z", "north": "b", "west": "c"}),
        age=3 - 1e5 * frame["age"],
        rating=10 - 2 * frame["rating"],
    )
    expected = mixed(frame, "region", "rating", ["age", "buys"]).pvalue
    assert mixed(other, "rating", "a", ["buys", "age"]).pvalue == pytest.approx(expected)


def test_an_ordered_categorical_is_a_rating():
    frame = survey(200)
    words = pd.Categorical.from_codes(frame["rating"] - 1, list("vwayb"), ordered=True)
    expected = mixed(frame, "rating", "age").pvalue
    assert mixed(frame.assign(rating=words), "rating", "age").pvalue == pytest.approx(expected)


def test_what_cannot_be_tested_is_named():
    frame = survey(100)
    with pytest.raises(jc.InputError, match="'id' has 100 different labels"):
        jc.pc(frame.assign(id=[f"s{i}" for i in range(100)]), test="mixed")
    with pytest.raises(jc.InputError, match="Constant.*'site'"):
        jc.pc(frame.assign(site="one"), test="mixed")
    with pytest.raises(jc.InputError, match="determine one of the pair"):
        mixed(frame.assign(north=frame["region"] == "north"), "north", "age", "region")


def test_fishers_z_points_ratings_to_the_mixed_test():
    frame = survey(300)
    with pytest.warns(jc.CausalWarning, match="'rating'.*test='mixed'"):
        jc.pc(frame[["age", "income", "rating"]])
    assert not jc.pc(frame[["age", "income"]].assign(treated=frame["buys"] == "no")).warnings


def test_too_many_levels_are_refused_before_they_take_the_memory(monkeypatch):
    rng = np.random.default_rng(0)
    data = {"y": rng.normal(size=10_000), "school": pd.Categorical(rng.integers(0, 300, 10_000))}
    monkeypatch.setattr(jc.limits, "max_memory_bytes", 40_000_000)
    with pytest.raises(jc.InputError, match=r"300 levels of 'school'.*Merge rare levels"):
        jc.independence_test(data, "y", "school", test="mixed")
