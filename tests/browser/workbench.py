"""The panel in a page, by the words that a person sees."""

import re

from playwright.sync_api import expect

from tests.browser.lab import click_in_graph


def from_the_launcher(lab, **window):
    page = lab.open(**window)
    page.locator(".jp-LauncherCard", has_text="Causal notebook").click()
    return Workbench(page)


class Workbench:
    def __init__(self, page):
        self.page = page
        self.root = page.locator(".jc-panel:visible")
        self.tab = self.root.locator(".jc-tab:visible")
        self.headline = self.tab.locator(".jc-headline:visible").last
        self.steps = self.root.locator(".jc-step:visible")
        self.code = self.tab.locator(".jc-code:visible").last
        self.canvas = self.tab.locator(".custom-widget:visible").last
        self.dock = self.tab.locator(".jc-dock:visible")
        expect(self.tab).to_be_visible()

    def go(self, title):
        self.root.get_by_role("tab", name=title, exact=True).click()

    def button(self, label):
        return self.tab.locator(
            "button:visible", has_text=re.compile(f"^{re.escape(label)}$")
        ).first

    def field(self, label):
        return self.tab.get_by_label(re.compile(f"^{label}")).locator("visible=true").first

    def pick(self, label, option):
        # The widget shows a space in an option as a no-break space.
        self.field(label).select_option(label=option.replace(" ", "\xa0"))
        # A person needs a click to open the list, and another to choose.
        self.page.evaluate("window.clicks += 2")

    def click(self, *names):
        click_in_graph(self.canvas, *names)

    def choose(self, *names):
        for name in names:
            self.click(name)
            expect(self.tab.locator(".jc-asked")).to_contain_text(name)

    def upload(self, file):
        with self.page.expect_file_chooser() as choosing:
            self.tab.locator(".widget-upload:visible").click()
        choosing.value.set_files(file)

    def download(self, label):
        with self.page.expect_download() as saving:
            self.button(label).click()
        return saving.value.path().read_bytes()

    def assert_nothing_is_cut_off(self):
        """Tables scroll sideways, and all else stays within the cell."""
        self.page.wait_for_function(
            """panel => {
                const edge = panel.closest('.jp-Cell').getBoundingClientRect().right;
                const fits = part => part.getBoundingClientRect().right <= edge + 1;
                return [...panel.querySelectorAll(':not(.jc-scroll *)')].every(fits);
            }""",
            arg=self.root.element_handle(),
        )

    def shows(self, text):
        expect(self.headline).to_contain_text(text)
        expect(self.tab.locator(".jc-error:visible")).to_have_count(0)
