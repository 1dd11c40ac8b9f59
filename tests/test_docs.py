import dataclasses
import re
import runpy

import pytest

import jupyter_causal as jc
from tests.conftest import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
EXAMPLES = {
    page: re.findall(r"^```python\n(.*?)^```", page.read_text(), re.S | re.M) for page in PAGES
}


@pytest.mark.filterwarnings("ignore::jupyter_causal.CausalWarning")
@pytest.mark.parametrize(
    "page", [*filter(EXAMPLES.get, PAGES)], ids=lambda p: str(p.relative_to(ROOT))
)
def test_the_examples_run(page, bare_shell, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for field in dataclasses.fields(jc.limits):
        monkeypatch.setattr(jc.limits, field.name, field.default)
    for example in EXAMPLES[page]:
        assert bare_shell.run_cell(example).success, example


def test_links_lead_somewhere():
    for page in PAGES:
        for target, anchor in re.findall(r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", page.read_text()):
            path = page.parent / (target or page.name)
            assert path.exists(), (page, target)
            if anchor:
                titles = re.findall(r"^#+ (.*)", path.read_text().lower(), re.M)
                assert anchor in [re.sub(r"[^\w -]", "", t).replace(" ", "-") for t in titles], page


def test_the_generated_references_are_current():
    for path, text in runpy.run_path(ROOT / "docs/generate.py")["pages"]().items():
        assert path.read_text() == text, "Run make docs."
