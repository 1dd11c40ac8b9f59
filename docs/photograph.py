"""Renew docs/images in a real JupyterLab: python -m docs.photograph"""

import tempfile
from pathlib import Path

from playwright.sync_api import Locator, Page, expect

from jupyter_causal.panels.fields import SURE
from tests.browser.lab import Lab, find_chromium, graph_elements, running_lab
from tests.browser.workbench import Workbench

IMAGES = Path(__file__).parent / "images"
START = "%load_ext jupyter_causal\nimport jupyter_causal as jc\n\n"


def photograph(page: Page, name: str, top: Locator, bottom: Locator) -> None:
    first, last = top.bounding_box(), bottom.bounding_box()
    height = last["y"] + last["height"] - first["y"] + 6
    page.mouse.move(0, 0)
    page.screenshot(path=IMAGES / name, clip=first | {"height": height})


def main(lab: Lab) -> None:
    page = lab.notebook(
        "pictures.ipynb",
        f'{START}df = jc.simulate.cohort().data\n%causal peel df --instruments "snp*"',
        "%causal panel",
    )
    page.set_viewport_size({"width": 1400, "height": 2600})
    lab.command("notebook:run-all-cells")
    cell = lab.cell(0)
    graph_elements(cell.locator(".custom-widget"))
    panel = Workbench(page)
    cell.locator(".jc-edge", has_text="LDL").click()
    expect(cell.locator(".jc-inspector img")).to_be_visible()
    photograph(page, "peel.png", cell, cell.locator(".jc-body"))

    panel.pick("Table", "Example: simulated cohort with SNPs")
    panel.shows("suits Peeling")
    photograph(page, "panel-data.png", panel.root, panel.tab.locator(".jc-methods"))
    panel.button("Run").click()
    expect(panel.button("Test all edges")).to_be_visible()
    panel.go(SURE)
    panel.choose("BMI", "triglycerides", "plaque")
    panel.shows("pathway")
    photograph(page, "panel-tests.png", panel.root, panel.tab.locator(".jc-body"))
    lab.close()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, running_lab(Path(folder), find_chromium()) as lab:
        main(lab)
