"""From files to what goes into a paper, by clicks alone.

With JUPYTER_CAUSAL_SCREENSHOTS set to a folder, the main steps are photographed, light and dark,
in a wide and a narrow window.
"""

import io
import os
import shutil
from pathlib import Path

import nbformat
import pandas as pd
import pytest
from playwright.sync_api import expect

import jupyter_causal as jc
from jupyter_causal.panels.fields import DATA, EFFECTS, NETWORK
from tests.browser.lab import graph_elements
from tests.browser.workbench import Workbench
from tests.panels.driving import skewed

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


def explore(lab, *files):
    """Open the panel on the first file, from the file browser."""
    for file in files:
        if file.parent != lab.root:
            shutil.copyfile(file, lab.root / file.name)
    page = lab.open(width=1400, height=900)
    page.evaluate(_COUNT_CLICKS)
    page.locator(".jp-DirListing-item", has_text=files[0].name).click(button="right")
    page.get_by_role("menuitem", name="Explore with jupyter_causal").click()
    panel = Workbench(page)
    panel.shows("suits")
    return panel


def photograph(lab, name):
    if not (folder := os.environ.get("JUPYTER_CAUSAL_SCREENSHOTS")):
        return
    page = lab.page
    for theme, widths in ("Dark", (1400, 900)), ("Light", (900, 1400)):
        lab.command("apputils:change-theme", theme=f"JupyterLab {theme}")
        page.wait_for_selector(f"body[data-jp-theme-name$='{theme}']", state="attached")
        page.wait_for_selector("#jupyterlab-splash", state="detached")
        for width in widths:
            page.set_viewport_size({"width": width, "height": 900})
            page.wait_for_timeout(500)
            for headline in page.locator(".jc-tab .jc-headline:visible").all()[:1]:
                headline.evaluate("element => element.scrollIntoView()")
            page.wait_for_timeout(300)
            page.screenshot(path=Path(folder, f"{name}-{theme.lower()}-{width}.png"))


def assert_a_figure_within_eight_clicks(lab, panel, name):
    """The graph has come into view by itself. Its strongest edge then shows its data."""
    graph_elements(panel.canvas)
    expect(panel.canvas).to_be_in_viewport(ratio=0.99)
    expect(panel.headline).to_be_in_viewport()
    assert panel.download("PDF").startswith(b"%PDF")
    assert lab.page.evaluate("clicks") <= 8
    panel.tab.locator(".jc-edge:visible").first.click()
    expect(panel.tab.locator(".jc-inspector img")).to_be_visible()
    photograph(lab, name)
    assert lab.errors == []


def test_a_screen_from_its_raw_counts_to_a_figure(lab, shared_data):
    panel = explore(lab, shared_data / "papalexi.parquet")
    panel.shows("suits Total effects")
    panel.button("Run").click()
    expect(panel.code).to_contain_text("%causal total-effects")
    assert_a_figure_within_eight_clicks(lab, panel, "papalexi")
    expect(panel.tab.locator(".jc-edges").first).to_contain_text("IFNGR2")

    panel.button("Full window").click()
    assert panel.canvas.bounding_box()["height"] > 700
    lab.page.keyboard.press("Escape")
    expect(lab.page.locator("[popover]:popover-open")).to_have_count(0)


def test_related_mice_to_a_figure_with_their_kinship(lab, shared_data):
    panel = explore(lab, shared_data / "mice_traits.csv", shared_data / "mice_genotypes.parquet")
    panel.pick("Instruments from", "File: mice_genotypes.parquet")
    panel.shows("suits Peeling")
    panel.button("Run").click()
    expect(panel.code).to_contain_text("%causal peel")
    expect(panel.code).to_contain_text('--kinship "instruments"')
    assert_a_figure_within_eight_clicks(lab, panel, "mice")

    # Against the advice, the note's own button leads back to the same analysis.
    code = panel.code.text_content()
    panel.go(DATA)
    panel.pick("Kinship", "Unrelated rows")
    panel.go(NETWORK)
    panel.button("Run").click()
    remedy = panel.button("Run with “Kinship: From the instruments”")
    expect(remedy).to_be_in_viewport()
    photograph(lab, "mice-invalid")
    remedy.click()
    expect(panel.code).to_have_text(code)
    expect(remedy).to_be_hidden()


def test_a_time_series_to_a_figure(lab):
    names = ["year", "quarter", "realgdp", "realcons", "realinv", "cpi", "tbilrate", "unemp"]
    jc.datasets.macro().data[names].to_csv(file := lab.root / "macro.csv", index=False)
    panel = explore(lab, file)
    panel.button("Run").click()
    expect(panel.code).to_contain_text("--lags")
    expect(panel.button("Over time")).to_be_visible()
    assert_a_figure_within_eight_clicks(lab, panel, "series")
    drawn = graph_elements(panel.canvas)
    assert {e["label"] for e in drawn if not e["edge"]} <= set(names[2:])
    assert any(e["edge"] and e["ends"][0] == e["ends"][1] for e in drawn)
    panel.button("Over time").click()
    graph_elements(
        panel.canvas, lambda found: any(e["label"] == "cpi (t−1)" and e["inside"] for e in found)
    )
    photograph(lab, "series-unrolled")


def test_work_survives_a_reload_of_the_page_and_a_restart_of_the_server(lab):
    skewed().to_csv(file := lab.root / "kept.csv", index=False)
    panel, page = explore(lab, file), lab.page
    path = page.evaluate("jupyterapp.shell.currentWidget.context.path")
    kept = page.locator(".jc-snapshot")

    def saved():
        lab.command("docmanager:save")
        outputs = nbformat.read(lab.root / path, 4).cells[0].outputs
        return outputs[-1].data["text/html"].partition("<summary>History")[0]

    panel.button("Run").click()
    expect(kept).to_contain_text("score search found")
    assert "score search found" in saved()
    panel.pick("Method", "PC")
    panel.button("Run").click()
    panel.shows("PC found")

    page.reload()
    panel.shows("PC found")
    expect(kept).to_contain_text("PC found")
    assert "PC found" in saved()
    panel.choose("Y1", "Y4")
    panel.button("Require Y4 → Y1").click()
    expect(kept).to_contain_text("--required")
    assert "--required" in saved()
    code, steps = panel.code.text_content(), panel.steps.all_inner_texts()
    assert len(steps) == 3

    lab.restart()
    page = lab.open(path, width=1400, height=900)
    expect(page.locator(".jc-headline:visible")).to_contain_text("PC found")
    lab.command("notebook:run-all-cells")
    panel = Workbench(page)
    expect(panel.code).to_have_text(code)
    expect(panel.steps).to_have_text(steps)
    expect(panel.tab).to_contain_text("Required: Y4 → Y1")
    panel.button("Insert as cell").click()
    expect(lab.cell(1).locator(".cm-content")).to_have_text(code)
    panel.root.get_by_label("Compare with").select_option(index=1)
    panel.shows("agree")
    photograph(lab, "resumed")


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
    kept = lab.page.locator(".jc-snapshot .jc-headline").first
    expect(lab.page.locator(".jc-snapshot .jc-static")).to_have_count(2)
    expect(kept).to_have_text(headline)
    expect(kept).to_be_hidden()
    assert lab.errors == []
    path = lab.page.evaluate("jupyterapp.shell.currentWidget.context.path")
    lab.command("docmanager:save")
    page = lab.open(path, width=1400, height=900)
    expect(page.locator(".jc-snapshot .jc-static img").first).to_be_visible()
    expect(page.locator(".jc-headline:visible").first).to_have_text(headline)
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
