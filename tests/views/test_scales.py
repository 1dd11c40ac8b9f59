"""Sentences, axes and columns state the scale on which an effect was estimated."""

import pytest

from jupyter_causal.basics.notes import Note
from jupyter_causal.engine.result import Result
from jupyter_causal.views.reports.transforms import (
    Scale,
    effect_axis,
    effect_clause,
    effect_column,
    scale_of,
)


@pytest.mark.parametrize(
    ("cause", "effect", "clause", "axis"),
    [
        (None, None, "one more unit of x changes y by 0.5", "Change in y per unit of x"),
        (
            "log",
            "log",
            "1% more x changes y by about 0.5%",
            "Elasticity: % change in y per 1% of x",
        ),
        ("log", None, "one more unit of log(x) changes y by 0.5", "Change in y per unit of log(x)"),
        (
            None,
            "log",
            "one more unit of x changes log(y) by 0.5 (a factor of 1.65)",
            "Change in log(y) per unit of x",
        ),
        (
            "log1p",
            "normal-scores",
            "one more unit of log(1 + x) changes the normal score of y by 0.5",
            "Change in normal score of y per unit of log(1 + x)",
        ),
        (
            "log-diff",
            "log-diff",
            "one more percentage point of growth in x changes the growth of y by 0.5 percentage "
            "points",
            "Change in log growth of y per unit of log growth of x",
        ),
    ],
)
def test_each_pair_of_scales_has_its_words(cause, effect, clause, axis):
    pair = Scale("x", cause), Scale("y", effect)
    assert effect_clause(*pair, 0.5) == clause
    assert effect_axis(*pair) == axis


def test_a_mapping_is_resolved_as_the_analysis_resolves_it():
    skipped = Note("untransformed", "info", "", "", ("g_on",))
    transform = {"g*": "log", "g2": "log1p", "a[1]": "normal-scores"}
    result = Result(options={"transform": transform}, notes=(skipped,))
    kinds = [scale_of(result, name).kind for name in ("g1", "g2", "a[1]", "g_on", "other")]
    assert kinds == ["log", "log1p", "normal-scores", None, None]


def test_a_column_of_many_pairs_names_a_scale_only_if_all_share_it():
    logs = [Scale("a", "log"), Scale("b", "log")]
    assert effect_column(logs, logs) == "effect (elasticity)"
    assert effect_column([Scale("a")], logs) == "effect (log(y) per unit of x)"
    assert effect_column([*logs, Scale("c")], logs) == "effect (scales as analysed)"
    assert effect_column(Scale("a"), Scale("b")) == "effect"
