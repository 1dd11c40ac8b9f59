import nbformat
import pytest
from playwright.sync_api import expect

from jupyter_causal.launcher import FOLDER, tutorials
from tests.browser.workbench import Workbench
from tests.panels.driving import skewed

pytestmark = pytest.mark.browser

FILE = """it's "a" {file}.csv"""
EXPLORE = "Explore with jupyter_causal"


def test_explore_opens_the_panel_on_a_data_file_and_on_no_other(lab):
    (folder := lab.root / "my data").mkdir()
    skewed().to_csv(folder / FILE, index=False)
    (folder / "notes.md").touch()
    page = lab.open()
    listed = page.locator(".jp-DirListing-item")
    listed.filter(has_text="my data").dblclick()
    listed.filter(has_text="notes.md").click(button="right")
    expect(page.get_by_role("menuitem", name="Rename")).to_be_visible()
    expect(page.get_by_role("menuitem", name=EXPLORE)).to_be_hidden()
    page.keyboard.press("Escape")

    listed.filter(has_text=FILE).click(button="right")
    page.get_by_role("menuitem", name=EXPLORE).click()
    panel = Workbench(page)
    panel.shows("4 usable variables and 600 complete rows")
    expect(panel.root.locator(".jc-summary")).to_contain_text(FILE)
    assert (folder / "Untitled.ipynb").exists()
    assert lab.errors == []


def test_the_tutorials_are_copied_once_and_edits_survive(lab):
    page = lab.open()
    page.locator(".jp-LauncherCard", has_text="Tutorials").click()
    expect(page.locator(".jp-mod-current .lm-TabBar-tabLabel")).to_have_text("00_tour.ipynb")
    copies = [lab.root / FOLDER / notebook.name for notebook in tutorials()]
    for copy, original in zip(copies, tutorials(), strict=True):
        assert nbformat.read(copy, 4).cells == nbformat.read(original, 4).cells

    copies[1].write_text("mine")
    copies[2].unlink()
    lab.wait_idle()
    lab.command("apputils:activate-command-palette")
    page.locator(".lm-CommandPalette-input").fill("Causal")
    expect(page.locator(".lm-CommandPalette-item", has_text="New Causal Notebook")).to_be_visible()
    with page.expect_response("**/jupyter_causal/tutorials*"):
        page.locator(".lm-CommandPalette-item", has_text="Open Causal Tutorials").click()
    assert copies[1].read_text() == "mine"
    assert sorted((lab.root / FOLDER).glob("[!.]*")) == copies
    assert lab.errors == []
