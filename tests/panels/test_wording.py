import re

import numpy as np
import pandas as pd
import pytest

import jupyter_causal as jc
from jupyter_causal.panels.wording import in_panel_words


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Or pass missing='drop'.", "Or choose “Missing values: Drop incomplete rows”."),
        ("Pass control= to choose.", "Choose “Control label” to choose."),
        ("Use edge_table(fit), or pc.", "Use “Test all edges”, or “PC”."),
        ("Try jc.pc(test='mixed').", "Try “PC” with “Independence test: Categories and numbers”."),
        ("Use %causal score-search.", "Use “Score search”."),
        ("Raise n_resamples or max_tests.", "Raise the number of resamples or “Most tests”."),
        ("Try jc.stability.", "Try “Refit on resamples”."),
    ],
)
def test_functions_and_options_become_buttons_and_fields(text, expected):
    assert in_panel_words(text) == expected


@pytest.mark.parametrize(
    "text",
    [
        "Please check the stability of 'pc', 'peel' and 'seed=1'.",
        "The edge pc → peel has p=0.01.",
        "Pass kernel='laplace' for this.",
        "Cannot read data/pc.csv or edge_table.csv.",
    ],
)
def test_english_the_user_s_names_and_options_with_no_field_stay(text):
    assert in_panel_words(text, {"pc", "peel"}) == text


@pytest.mark.parametrize(
    "spoil",
    [
        lambda table: pd.concat([table, table], ignore_index=True),
        pd.DataFrame.cumsum,
        pd.DataFrame.corr,
    ],
)
def test_advice_about_a_table_needs_no_pandas(spoil):
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(200, 8))).add_prefix("x")
    with pytest.warns(jc.CausalWarning):
        advice = " ".join(jc.pc(spoil(table), progress=False).warnings)
    code = r"\.[A-Za-z_]+\("
    assert re.search(code, advice)
    assert not re.search(code, in_panel_words(advice))
