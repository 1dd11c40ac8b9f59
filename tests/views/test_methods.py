import re
from dataclasses import replace

import pytest

import jupyter_causal as jc
from jupyter_causal.engine.result import Result
from jupyter_causal.storage.kinds import SAVED_TYPES
from jupyter_causal.views.reports import description_of
from jupyter_causal.views.reports.citations import REFERENCES
from jupyter_causal.views.reports.methods import methods_of
from tests.conftest import ROOT

FOLDER = ROOT / "tests/storage/released/v1"


def saved(name):
    return jc.load(FOLDER / f"{name}.causal")


def test_every_kind_has_a_paragraph():
    kinds = [kind for kind in SAVED_TYPES.values() if issubclass(kind, Result)]
    missing = description_of.dispatch(object)
    assert [kind for kind in kinds if description_of.dispatch(kind) is missing] == []


@pytest.mark.parametrize("name", sorted(path.stem for path in FOLDER.glob("*.causal")))
def test_a_saved_result_names_its_own_version_and_lists_what_it_cites(name):
    result = replace(saved(name), version="0.0.7")
    paragraph, _, references = methods_of(result).partition("\n\nReferences\n")
    assert paragraph.startswith("We ") and "jupyter_causal 0.0.7" in paragraph
    assert not re.search(r"None|nan\b|  |[{}\[\]\n]|\.\.", paragraph)
    assert references.splitlines() == sorted(v for k, v in REFERENCES.items() if k in paragraph)
    if n := getattr(result, "n", None):
        assert f"n = {n:,}" in paragraph


@pytest.mark.parametrize(
    ("name", "said", "unsaid"),
    [
        ("peeling_fit", ["3 instruments", "extended BIC", "Li, Shen and Pan (2023)"], "refined"),
        ("edge_table", ["40 data perturbations", "Holm (1979)", "6 hypotheses"], "refined"),
        ("pc", ["Fisher's z", "level 0.01", "forbade z2 → b"], "kernel"),
        ("pc_mixed", ["adjusted for X5", "complete for its variables"], "Fisher"),
        ("joint_ida_resampled", ["20 random halves", "adjusted for age"], "Cholesky"),
        ("stability", ["PC algorithm", "20 subsamples of about 200 rows"], "peeling"),
        ("total_effects", ["500 control rows", "30 tests", "Benjamini"], "normal noise"),
    ],
)
def test_the_settings_are_those_of_the_result(name, said, unsaid):
    text = methods_of(saved(name))
    assert [words for words in said if words not in text] == [] and unsaid not in text
