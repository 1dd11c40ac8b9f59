import shutil

import nbformat
import pytest
from playwright.sync_api import expect

from tests.browser.lab import click_in_graph, graph_elements
from tests.conftest import ROOT

pytestmark = pytest.mark.browser

SETUP = "%load_ext jupyter_causal\nimport jupyter_causal as jc\n"
HAS_INK = """holder => [...holder.querySelectorAll('canvas')].some(canvas => canvas.width &&
    canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height).data.some(Boolean))"""


def test_the_tour_runs_draws_and_reads_well_with_no_kernel(lab, tmp_path):
    shutil.copy(ROOT / "notebooks/00_tour.ipynb", lab.root)
    page = lab.open("00_tour.ipynb", width=1400, height=3000)
    lab.command("notebook:run-all-cells")
    expect(page.locator(".jc-headline")).to_contain_text(
        ["Found 7 arrows", "do not establish the edge HDL → plaque", "suits Peeling"]
    )
    expect(page.locator(".jc-live .custom-widget")).to_have_count(2)
    expect(page.locator(".jc-static:visible")).to_have_count(0)
    assert page.locator("[data-mime-type='application/vnd.jupyter.stderr']").all_inner_texts() == []

    page.locator(".jc-panel").get_by_role("button", name="Run").first.wait_for()
    cells = [cell.bounding_box()["height"] for cell in page.locator(".jp-Cell").all()]
    assert sum(cells) <= 4 * 900

    for canvas in page.locator(".jc-live .custom-widget").all():
        canvas.scroll_into_view_if_needed()
        graph_elements(canvas, lambda found: found and all(e["inside"] for e in found))

    live = page.locator(".jc-live").first
    canvas = live.locator(".custom-widget")
    assert sum(element["edge"] for element in graph_elements(canvas)) == 7
    click_in_graph(canvas, "LDL", "plaque")
    expect(live.locator(".jc-details")).to_contain_text("LDL → plaque")
    expect(live.locator(".jc-inspector img")).to_be_visible()
    live.get_by_role("button", name="Filters").click()
    live.get_by_label("Show the instruments").check()
    graph_elements(canvas, lambda found: ["snp2", "LDL"] in [e["ends"] for e in found])
    live.get_by_label("Show the instruments").uncheck()
    graph_elements(canvas, lambda found: len(found) == 7 + 7)
    tested = graph_elements(page.locator(".jc-live .custom-widget").nth(1))
    assert [e["line"] for e in tested if e["ends"] == ["HDL", "plaque"]] == ["dashed"]
    assert lab.errors == []

    expect(page.locator(".jc-progress")).to_have_count(0)
    lab.command("docmanager:save")
    lab.open("00_tour.ipynb")
    expect(lab.page.locator(".jc-static img:visible")).to_have_count(2)
    saved = nbformat.read(lab.root / "00_tour.ipynb", 4)
    assert not [o for c in saved.cells for o in c.get("outputs", []) if o.output_type == "error"]


def test_the_same_lines_run_on_300_real_genes(lab, shared_data):
    page = lab.notebook(
        "geuvadis.ipynb",
        f'{SETUP}fit = %causal peel "{shared_data}/geuvadis_expression.csv" '
        f'--instruments "{shared_data}/geuvadis_genotypes.csv"\nfit',
        "%causal edge-test fit RPS14 -> RPS9 --n-resamples 100",
        "%causal pathway-test fit WDR97 -> RILP -> TTC39B --n-resamples 100",
    )
    lab.command("notebook:run-all-cells")
    expect(page.locator(".jc-headline")).to_contain_text(["among 300 variables", "RPS14", "RILP"])
    expect(lab.cell(0)).to_contain_text("unconnected variables.")
    drawn = graph_elements(lab.cell(0).locator(".custom-widget"))
    assert sum(not element["edge"] for element in drawn) < 150
    assert lab.errors == []


def test_the_remedy_of_a_note_is_inserted_as_a_cell_that_mends_it(lab):
    page = lab.notebook(
        "remedy.ipynb",
        f"{SETUP}df = jc.simulate.series(4).data",
        "%causal score-search df --time time",
    )
    lab.command("notebook:run-all-cells")
    expect(lab.cell(1).locator(".jc-invalid")).to_be_visible()
    page.get_by_role("button", name="Insert the remedy").first.click()
    expect(lab.cell(2).locator(".cm-content")).to_contain_text("--lags")
    lab.cell(2).locator(".cm-content").click()
    lab.command("notebook:run-cell")
    expect(lab.cell(2).locator(".jc-headline")).to_contain_text("lagged edge")
    expect(lab.cell(2).locator(".jc-invalid")).to_have_count(0)


def test_a_graph_is_still_drawn_after_a_change_of_theme(lab):
    page = lab.notebook("theme.ipynb", f'{SETUP}jc.peel(jc.simulate.cohort().data, "snp*")')
    lab.command("notebook:run-cell")
    graph_elements(canvas := page.locator(".jc-live .custom-widget"))
    for theme in ("Dark", "Light"):
        lab.command("apputils:change-theme", theme=f"JupyterLab {theme}")
        page.wait_for_selector(f"body[data-jp-theme-name$='{theme}']", state="attached")
        page.wait_for_selector("#jupyterlab-splash", state="detached")
        page.wait_for_function(HAS_INK, arg=canvas.element_handle(), timeout=30_000)


def test_an_interrupt_stops_the_bar_and_leaves_no_worker(lab):
    page = lab.notebook(
        "interrupt.ipynb",
        f'{SETUP}fit = jc.peel(jc.simulate.peeling(75).data, "X*")',
        "%causal edge-test fit Y2 -> Y75 --n-resamples 5000000",
        "import threading\n"
        "print('workers:', [t for t in threading.enumerate() if 'jupyter_causal' in t.name])",
    )
    lab.command("notebook:run-all-cells", wait=False)
    expect(lab.cell(1).locator(".jc-progress")).to_contain_text("left · p = ")
    lab.command("notebook:interrupt-kernel")
    expect(lab.cell(1)).to_contain_text("KeyboardInterrupt")
    expect(page.locator(".jc-progress")).to_have_count(0)
    lab.cell(2).locator(".cm-content").click()
    lab.command("notebook:run-cell")
    expect(lab.cell(2).locator(".jp-OutputArea")).to_contain_text("workers: []")
