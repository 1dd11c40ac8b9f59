"""From files to what goes into a paper, by clicks alone.

With JUPYTER_CAUSAL_SCREENSHOTS set to a folder, the main steps are photographed, light and dark.
"""

import io
import os
from pathlib import Path

import pandas as pd
import pytest
from playwright.sync_api import expect

import jupyter_causal as jc
from jupyter_causal.panels.fields import DATA, EFFECTS, NETWORK
from tests.browser.workbench import Workbench

pytestmark = [
    pytest.mark.browser,
    pytest.mark.filterwarnings("ignore::jupyter_causal.CausalWarning"),
]

_COUNT_CLICKS = "addEventListener('pointerdown', () => window.clicks++, true); window.clicks = 0"


def start(lab):
    page = lab.open(width=1400, height=900)
    page.evaluate(_COUNT_CLICKS)
    page.locator(".jp-LauncherCard", has_text="Causal notebook").click()
    return Workbench(page)


def photograph(lab, name):
    if folder := os.environ.get("JUPYTER_CAUSAL_SCREENSHOTS"):
        for theme in ("Dark", "Light"):
            lab.command("apputils:change-theme", theme=f"JupyterLab {theme}")
            lab.page.wait_for_selector(f"body[data-jp-theme-name$='{theme}']", state="attached")
            lab.page.wait_for_selector("#jupyterlab-splash", state="detached")
            lab.page.screenshot(path=Path(folder, f"{name}-{theme.lower()}.png"))


def test_two_geuvadis_files_give_a_tested_figure_table_and_methods_in_ten_clicks(lab, shared_data):
    files = [shared_data / f"geuvadis_{kind}.csv" for kind in ("expression", "genotypes")]
    panel = start(lab)
    panel.upload(files[0])
    expect(panel.root.locator(".jc-summary")).to_contain_text("300 variables")
    panel.upload(files[1])
    panel.button("Use as instruments").click()
    panel.shows("suits Peeling")
    photograph(lab, "geuvadis-data")
    panel.button("Run").click()
    panel.button("Test all edges").click()
    expect(panel.code).to_contain_text("%causal edge-table fit")

    figure = panel.download("PDF")
    photograph(lab, "geuvadis-tested")
    table = pd.read_csv(io.BytesIO(panel.download("Table (CSV)")))
    methods = panel.download("Methods text").decode()
    assert lab.page.evaluate("clicks") <= 10
    assert figure.startswith(b"%PDF")
    assert len(table) and table["pvalue"].between(0, 1).all()
    assert "360" in methods and "Holm" in methods

    headline = panel.headline.text_content()
    kept = lab.page.locator(".jc-snapshot .jc-headline")
    expect(kept).to_have_text(headline)
    expect(kept).to_be_hidden()
    assert lab.errors == []
    path = lab.page.evaluate("jupyterapp.shell.currentWidget.context.path")
    lab.command("docmanager:save")
    page = lab.open(path, width=1400, height=900)
    expect(page.locator(".jc-snapshot .jc-static img")).to_be_visible()
    expect(page.locator(".jc-headline:visible")).to_have_text(headline)
    expect(page.get_by_text("Error displaying widget")).to_be_hidden()
    photograph(lab, "geuvadis-reopened")


def test_auto_mpg_with_tiers_gives_the_effect_of_weight_on_mpg(lab, shared_data):
    file = shared_data / "tetrad" / "auto-mpg.data.mixed.max.3.categories.txt"
    panel = start(lab)
    panel.upload(file)
    panel.shows("suits")
    panel.go(NETWORK)
    panel.button("Run").click()
    first = ["modelyear", "origin", "weight"]
    panel.choose(*first)
    photograph(lab, "mpg-knowledge")
    panel.button("Put in tier 1").click()
    expect(panel.code).to_contain_text("--tiers")
    panel.button("Put all others last").click()
    expect(panel.code).to_contain_text('"weight", "mpg"')
    panel.go(EFFECTS)
    panel.choose("weight", "mpg")
    expect(panel.code).to_contain_text("%causal joint-ida")
    expect(panel.headline).to_be_in_viewport(ratio=1)
    photograph(lab, "mpg-effect")

    data = jc.read_table(file)
    search = jc.score_search(data, tiers=[first, [name for name in data if name not in first]])
    expected = jc.joint_ida(data, ["weight"], "mpg", graph=search).to_frame()
    table = pd.read_csv(io.BytesIO(panel.download("Table (CSV)")))
    assert table["effect"].tolist() == pytest.approx(expected["effect"].tolist())
    assert (table["effect"] < 0).all()

    lab.page.set_viewport_size({"width": 800, "height": 900})
    for title in (DATA, EFFECTS, NETWORK):
        panel.go(title)
        panel.assert_nothing_is_cut_off()
    photograph(lab, "mpg-narrow")
    assert lab.errors == []
