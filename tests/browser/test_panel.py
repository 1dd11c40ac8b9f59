import io

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

import jupyter_causal as jc
from tests.browser.lab import graph_elements
from tests.browser.workbench import Workbench
from tests.panels.driving import genes

pytestmark = pytest.mark.browser

TAG, FILE = "<img src=x onerror=alert(1)>", """it's "a" {file}.csv"""


def from_the_launcher(lab):
    page = lab.open()
    page.locator(".jp-LauncherCard", has_text="Causal notebook").click()
    return Workbench(page)


def assert_the_code_gives_the_same(lab, panel):
    """Paste the code into the empty cell below, and compare all its numbers with the panel's."""
    code = panel.code.text_content()
    check = "print('same:', _.to_frame().equals(panel.result.to_frame()))"
    lab.page.evaluate(
        """sources => {
            const notebook = window.jupyterapp.shell.currentWidget.content;
            const metadata = {trusted: true};
            const cells = sources.map(source => ({cell_type: 'code', source, metadata}));
            notebook.model.sharedModel.insertCells(1, cells);
            notebook.activeCellIndex = 1;
        }""",
        [code, check],
    )
    lab.command("notebook:run-all-below")
    expect(lab.cell(1).locator(".jc-headline")).to_have_text(panel.headline.text_content())
    expect(lab.cell(2).locator(".jp-OutputArea")).to_have_text("same: True")


def test_every_tab_gives_a_result_by_clicks_alone(lab):
    panel = from_the_launcher(lab)
    panel.pick("Table", "Example: simulated network with instruments")
    panel.shows("suits Peeling")
    panel.button("Run").click()
    panel.shows("among 8 variables, from 500 rows and 8 instruments")
    with lab.page.expect_download() as saving:
        panel.tab.get_by_role("link", name="CSV").click()
    fit = jc.peel(jc.simulate.peeling(8, n=500, seed=1).data, "X*")
    pd.testing.assert_frame_equal(pd.read_csv(saving.value.path()), fit.edges, check_dtype=False)

    panel.go("Tests")
    panel.click("Y3", "Y5")
    panel.shows("support the edge Y3 → Y5")
    panel.choose("Y1", "Y2", "Y6")
    panel.shows("support the whole pathway Y1 → Y2 → Y6")
    panel.button("Test all edges").click()
    panel.shows("after Holm's adjustment")

    panel.go("Data")
    panel.pick("Table", "Example: simulated binary network with instruments")
    panel.shows("suits Peeling for binary")
    panel.button("Run").click()
    expect(panel.code).to_contain_text("%causal peel-glm data")
    panel.shows("among 6 variables")

    panel.go("Data")
    panel.pick("Table", "Example: simulated network with skewed noise")
    panel.shows("1,000 complete rows")
    panel.go("PC")
    panel.button("Run").click()
    panel.shows("PC found")
    graph_elements(panel.canvas, lambda found: found and all(e["inside"] for e in found))
    panel.go("Joint-IDA")
    panel.choose("Y1", "Y2", "Y4")
    panel.shows("With Y1 and Y2 set together")

    panel.go("Orderings")
    panel.button("Run").click()
    panel.shows("At 95% confidence")
    panel.choose("Y1", "Y3")
    panel.shows("With 90% confidence, the total effect of 'Y1' on 'Y3'")
    panel.tab.get_by_role("slider").focus()
    for _ in range(15):
        lab.page.keyboard.press("ArrowRight")
    expect(panel.tab).to_contain_text("At 80% confidence")
    panel.shows("With 60% confidence")
    assert_the_code_gives_the_same(lab, panel)
    assert lab.errors == []


def test_an_upload_with_odd_names_stays_text_in_every_tab(lab):
    panel = from_the_launcher(lab)
    content = genes().rename(columns={"Y1": TAG, "Y2": "$a$"}).to_csv(index=False).encode()
    upload(panel, FILE, content)
    expect(panel.root.locator(".jc-summary")).to_contain_text(FILE)
    assert (lab.root / FILE).read_bytes() == content
    panel.field("Search the columns").fill("X?")
    panel.button("Move 4 columns here").click()
    expect(panel.code).to_contain_text("--instruments")

    panel.go("Joint-IDA")
    panel.button("Run PC").click()
    expect(panel.tab).to_contain_text("graph of the PC tab")
    panel.choose("$a$", "Y3")
    panel.shows("$a$")
    panel.go("Orderings")
    panel.button("Run").click()
    expect(panel.tab).to_contain_text(TAG)
    panel.go("Tests")
    panel.button("Run Gaussian peeling").click()
    expect(panel.tab).to_contain_text("Click an edge to test it")
    label = next(e["label"] for e in graph_elements(panel.canvas) if e["label"].startswith("<img"))
    panel.click(label, "$a$")
    panel.shows(f"the edge {TAG} → $a$")
    assert_the_code_gives_the_same(lab, panel)
    expect(lab.page.locator("img[src='x'], mjx-container")).to_have_count(0)
    assert lab.errors == []


def test_a_table_of_1000_columns_and_over_10_megabytes_uploads(lab):
    panel = from_the_launcher(lab)
    names = [f"{kind}{j}" for kind in ("gene", "snp") for j in range(500)]
    table, file = np.random.default_rng(0).normal(size=(1400, 1000)), io.BytesIO()
    pd.DataFrame(table, columns=names).to_parquet(file)
    assert file.tell() > 10 * 2**20
    upload(panel, "wide.parquet", file.getvalue())
    panel.field("Search the columns").fill("snp*")
    panel.button("Move 500 columns here").click()
    expect(panel.root.locator(".jc-summary")).to_contain_text("500 variables · 500 instruments")
    assert lab.errors == []


def test_the_keyboard_and_cancel_in_a_tab_opened_alone(lab):
    page = lab.notebook(
        "alone.ipynb",
        "import threading, jupyter_causal as jc\n"
        '(panel := jc.panel(jc.peel(jc.simulate.peeling(8, n=500, seed=1).data, "X*")))',
        "print([t.name for t in threading.enumerate() if 'jupyter_causal' in t.name])",
        "panel.close()",
    )
    lab.command("notebook:run-cell")
    panel = Workbench(page)
    panel.field("Perturbations").fill("5000000")
    panel.field("Find a variable").press_sequentially("y1")
    expect(panel.tab).to_contain_text("Variables (1)")
    page.keyboard.press("Enter")
    expect(panel.tab).to_contain_text("Variables (8)")
    for key in ("Tab", "ArrowDown", "x", "Tab", "Enter"):
        page.keyboard.press(key)
    expect(panel.tab).to_contain_text("Edge: Y1 → Y2")
    expect(page.locator(".jp-CodeCell")).to_have_count(3)

    expect(panel.tab.locator(".jc-progress")).to_contain_text("left")
    panel.button("Cancel").press("Enter")
    expect(panel.tab.get_by_role("status")).to_have_text("Cancelled.")
    expect(panel.tab.locator(".jc-progress")).to_be_hidden()
    page.wait_for_timeout(1000)
    lab.cell(1).click()
    lab.command("notebook:run-cell")
    expect(lab.cell(1).locator(".jp-OutputArea")).to_have_text("[]")

    panel.field("Perturbations").fill("99")
    page.keyboard.press("Enter")
    panel.shows("support the edge Y1 → Y2 (p = 0.01)")
    lab.cell(2).click()
    lab.command("notebook:run-cell")
    expect(page.locator(".jc-panel")).to_have_count(0)
    assert lab.errors == []


def upload(panel, name, content):
    with panel.page.expect_file_chooser() as choosing:
        panel.tab.locator(".widget-upload").click()
    choosing.value.set_files({"name": name, "mimeType": "text/csv", "buffer": content})
    expect(panel.field("Search the columns")).to_be_visible()
