"""The panel in a page, by the words that a person sees."""

import re

from playwright.sync_api import expect

from tests.browser.lab import click_in_graph


class Workbench:
    def __init__(self, page):
        self.page = page
        self.root = page.locator(".jc-panel:visible")
        self.tab = self.root.locator(".jc-tab:visible")
        self.headline = self.tab.locator(".jc-headline:visible").last
        self.code = self.tab.locator(".jc-code:visible").last
        self.canvas = self.tab.locator(".custom-widget:visible").last
        expect(self.tab).to_be_visible()

    def go(self, title):
        self.root.get_by_role("tab", name=title, exact=True).click()

    def button(self, label):
        return self.tab.locator("button:visible", has_text=re.compile(f"^{label}$")).first

    def field(self, label):
        return self.tab.get_by_label(re.compile(f"^{label}")).locator("visible=true").first

    def pick(self, label, option):
        # The widget shows a space in an option as a no-break space.
        self.field(label).select_option(label=option.replace(" ", "\xa0"))

    def click(self, *names):
        click_in_graph(self.canvas, *names)

    def choose(self, *names):
        for name in names:
            self.click(name)
            expect(self.tab.locator(".jc-asked")).to_contain_text(name)

    def shows(self, text):
        expect(self.headline).to_contain_text(text)
        expect(self.tab.locator(".jc-error:visible")).to_have_count(0)
