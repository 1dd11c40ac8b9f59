import io

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

import jupyter_causal as jc
from jupyter_causal.panels.fields import DATA, EFFECTS, NETWORK, ORDER, SURE
from tests.browser.lab import UPLOAD_LIMIT
from tests.browser.workbench import Workbench, from_the_launcher
from tests.panels.driving import genes

pytestmark = pytest.mark.browser

TAG, FILE = "<img src=x onerror=alert(1)>", """it's "a" {file}.csv"""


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
    expect(panel.code).to_contain_text("%causal peel data")
    table = pd.read_csv(io.BytesIO(panel.download("Table (CSV)")))
    fit = jc.peel(jc.simulate.peeling(8, n=500, seed=1).data, "X*")
    pd.testing.assert_frame_equal(table, fit.to_frame(), check_dtype=False)

    panel.go(SURE)
    panel.click("Y3", "Y5")
    panel.shows("support the edge Y3 → Y5")
    panel.choose("Y1", "Y2", "Y6")
    panel.shows("support the whole pathway Y1 → Y2 → Y6")
    panel.button("Test all edges").click()
    expect(panel.code).to_contain_text("%causal edge-table")

    panel.go(DATA)
    panel.pick("Table", "Example: simulated network with skewed noise")
    panel.shows("1,000 complete rows")
    panel.go(NETWORK)
    panel.pick("Method", "PC")
    panel.button("Run").click()
    panel.shows("PC found")
    panel.go(EFFECTS)
    panel.choose("Y1", "Y2", "Y4")
    panel.shows("With Y1 and Y2 set together")

    panel.go(ORDER)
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

    panel.go(EFFECTS)
    panel.button("Find a graph").click()
    expect(panel.tab).to_contain_text("The effects follow the graph")
    panel.choose("$a$", "Y3")
    panel.shows("$a$")
    panel.go(NETWORK)
    panel.choose(TAG, "$a$")
    panel.button(f"Require {TAG} → $a$").click()
    expect(panel.tab).to_contain_text(f"Required: {TAG} → $a$")
    panel.pick("Method", "Peeling")
    panel.button("Run").click()
    expect(panel.button("Test all edges")).to_be_visible()
    panel.go(SURE)
    panel.click(TAG, "$a$")
    panel.shows(f"the edge {TAG} → $a$")
    assert_the_code_gives_the_same(lab, panel)
    expect(lab.page.locator("img[src='x'], mjx-container")).to_have_count(0)
    assert lab.errors == []


def test_over_10_megabytes_upload_and_a_file_over_the_limit_is_refused(lab, tmp_path):
    panel = from_the_launcher(lab)
    (large := tmp_path / "large.csv").write_bytes(b"1,2\n" * (UPLOAD_LIMIT // 3))
    panel.upload(large)
    expect(lab.page.locator(".jp-Dialog")).to_contain_text("this server takes 20 MB")
    lab.page.locator(".jp-Dialog-button").click()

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
    panel.tab.get_by_text("Options", exact=True).click()
    panel.field("Perturbations").fill("5000000")
    for name in ("y1", "y2"):
        panel.field("Choose a variable").press_sequentially(name)
        page.keyboard.press("Enter")
        expect(panel.field("Choose a variable")).to_have_value("")
    panel.button("Cancel").press("x")
    expect(panel.tab).to_contain_text("Edge: Y1 → Y2")
    expect(page.locator(".jp-CodeCell")).to_have_count(3)

    expect(panel.tab.locator(".jc-progress")).to_contain_text("left")
    page.set_viewport_size({"width": 1280, "height": 600})
    panel.canvas.evaluate("graph => graph.scrollIntoView({block: 'end'})")
    expect(panel.button("Cancel")).to_be_in_viewport(ratio=1)
    panel.button("Cancel").press("Enter")
    expect(panel.tab.get_by_role("status")).to_have_text("Cancelled.")
    expect(panel.tab.locator(".jc-progress")).to_be_hidden()
    page.wait_for_timeout(1000)
    lab.cell(1).click()
    lab.command("notebook:run-cell")
    expect(lab.cell(1).locator(".jp-OutputArea")).to_have_text("[]")

    panel.field("Perturbations").fill("99")
    page.keyboard.press("Enter")
    panel.shows("support the edge Y1 → Y2")
    lab.cell(2).click()
    lab.command("notebook:run-cell")
    expect(page.locator(".jc-panel")).to_have_count(0)
    assert lab.errors == []


def upload(panel, name, content):
    panel.upload({"name": name, "mimeType": "text/csv", "buffer": content})
    expect(panel.field("Search the columns")).to_be_visible()
