"""The live graph in JupyterLab. JUPYTER_CAUSAL_SCREENSHOTS names a folder for screenshots."""

import os
from xml.etree import ElementTree

import numpy as np
import pytest
from playwright.sync_api import expect

pytestmark = pytest.mark.browser

SOURCE = """\
import warnings, jupyter_causal as jc
warnings.simplefilter("ignore", jc.CausalWarning)
fit = jc.peel("{data}/geuvadis_expression.csv", "{data}/geuvadis_genotypes.csv", progress=False)
table = jc.edge_table(fit, method="asymptotic", progress=False)
table"""
NODES = "cy.nodes().filter(node => node.visible())"
EDGES = "cy.edges().filter(edge => edge.visible())"
# Walk along each edge as Cytoscape drew it.
CROSSINGS = f"""{EDGES}.map(edge => {{
    const points = [edge.sourceEndpoint(), ...(edge.segmentPoints() ?? []), edge.targetEndpoint()];
    const walk = points.slice(1).flatMap((b, i) => [...Array(60).keys()].map(t =>
        ['x', 'y'].map(axis => points[i][axis] + (b[axis] - points[i][axis]) * t / 60)));
    return {NODES}.difference(edge.connectedNodes()).filter(node => {{
        const [{{x, y}}, w, h] = [node.position(), node.width() / 2, node.height() / 2];
        return walk.some(p => Math.abs(p[0] - x) < w && Math.abs(p[1] - y) < h);
    }}).map(node => node.data('label'));
}}).flat()"""


class Graph:
    def __init__(self, page):
        self.page, self.root = page, page.locator(".jc-live")
        self.canvas = self.root.locator(".custom-widget")
        self.details = self.root.locator(".jc-details")
        self.until(f"{EDGES}.length")

    def ask(self, expression):
        return self.canvas.evaluate(f"({{_cyreg: {{cy}}}}) => {expression}")

    def until(self, expression):
        holder = "document.querySelector('.jc-live .custom-widget')"
        self.page.wait_for_function(f"(cy => cy && ({expression}))({holder}?._cyreg?.cy)")

    def node(self, name):
        return f"cy.nodes().filter(node => node.data('label') === {name!r})[0]"

    def spot(self, name):
        at, box = self.ask(f"{self.node(name)}.renderedPosition()"), self.canvas.bounding_box()
        assert 0 < at["x"] < box["width"] and 0 < at["y"] < box["height"]
        return box["x"] + at["x"], box["y"] + at["y"]

    def shot(self, name):
        if folder := os.environ.get("JUPYTER_CAUSAL_SCREENSHOTS"):
            self.page.wait_for_timeout(700)
            self.page.screenshot(path=f"{folder}/{name}.png")


def test_a_real_graph_is_explored_exported_and_read_with_no_kernel(lab, shared_data):
    page = lab.notebook(
        "genes.ipynb", SOURCE.format(data=shared_data), "table.save_figure('k.svg')"
    )
    page.set_viewport_size({"width": 1400, "height": 900})
    lab.command("notebook:run-cell")
    graph = Graph(page)
    graph.root.evaluate("element => element.scrollIntoView()")
    graph.shot("opening")
    rows = page.locator(".jc-edges tbody tr")
    # These data confirm no direction, so there are no arrows to open on.
    assert graph.ask(f"{EDGES}.every(edge => edge.style('target-arrow-shape') === 'none')")
    graph.until(f"{EDGES}.length === {rows.count()}")
    assert graph.ask("cy.zoom()") * 13 >= 11
    assert graph.ask(CROSSINGS) == []
    graph.shot("links")

    cause = finds_edges_from_the_table(graph, rows)
    takes_clicks_and_leaves_the_wheel_to_the_page(graph, cause)
    expected = filters_and_drags(graph, rows)

    with page.expect_download() as download:
        graph.root.get_by_role("button", name="SVG").click()
    lab.cell(1).locator(".jp-InputPrompt").click()
    lab.command("notebook:run-cell")
    for path in download.value.path(), lab.root / "k.svg":
        found = ElementTree.parse(path).iter("{http://www.w3.org/2000/svg}text")
        places = {t.text: (float(t.get("x", 0)), float(t.get("y", 0))) for t in found}
        # A wide graph is shrunk to the page.
        saved, shown = np.array([places[name] for name in expected]), np.array([*expected.values()])
        scale = np.ptp(shown[:, 0]) / np.ptp(saved[:, 0])
        assert (saved - saved[0]) * scale == pytest.approx(shown - shown[0], abs=1)
        assert any("(significant)" in text for text in places)

    fits_a_narrow_window(lab, graph)
    assert lab.errors == []

    lab.command("docmanager:save")
    page = lab.open("genes.ipynb")
    expect(page.locator(".jc-static img")).to_be_visible()
    expect(page.get_by_text("Error displaying widget")).to_be_attached()
    expect(page.get_by_text("Error displaying widget")).to_be_hidden()
    expect(page.get_by_label("Search the table")).to_be_visible()


def test_the_view_follows_the_switch_to_a_graph_over_time(lab):
    page = lab.notebook(
        "lags.ipynb",
        "from jupyter_causal.views.render.live_graph import LiveGraph\n"
        "from jupyter_causal.views.scene import Edge, Node, Scene\n"
        "edges = [Edge(a, b, lag=7 if a == 'a' else 1) for a, b in zip('abcdeff', 'bcdeffa')]\n"
        "LiveGraph(Scene([*map(Node, 'abcdef')], edges))",
    )
    lab.command("notebook:run-cell")
    graph = Graph(page)
    graph.root.locator(".jc-edge").first.click()
    expect(graph.details).to_contain_text("forward in time")
    graph.root.get_by_role("button", name="Over time").click()
    graph.until(f"{NODES}.length === 6 * 8")
    page.wait_for_timeout(1000)
    graph.shot("over-time")
    assert graph.spot("f (t−1)")[0] < graph.spot("f")[0]
    assert lab.errors == []


def test_a_page_with_no_cytoscape_shows_the_static_picture(lab):
    source = "import jupyter_causal as jc\njc.panel(jc.pc(jc.datasets.sachs(log=True).data))"
    page = lab.notebook("plain.ipynb", source, without="jupyter-cytoscape")
    lab.command("notebook:run-cell")
    expect(page.locator(".jc-still img")).to_be_visible()
    expect(page.locator(".jc-panel .jupyter-widgets-error-widget")).to_be_hidden()
    page.locator(".jc-edge").first.click()
    expect(page.locator(".jc-inspector img")).to_be_visible()


def finds_edges_from_the_table(graph, rows):
    page = graph.page
    header = page.locator(".jc-edges th").get_by_text("estimate", exact=True)
    column = f"td:nth-child({header.evaluate('th => th.cellIndex + 1')})"
    header.click()
    header.click()
    estimates = [float(text) for text in rows.locator(column).all_inner_texts() if text != "n/a"]
    assert estimates == sorted(estimates, reverse=True)
    cause, effect = rows.last.locator("td").all_inner_texts()[:2]
    page.get_by_label("Search the table").fill(f"{effect.lower()} {cause}")
    expect(page.locator(".jc-edges tbody tr:visible")).to_have_count(1)
    rows.last.click()
    expect(graph.details).to_contain_text(effect)
    expect(graph.canvas).to_be_in_viewport()
    assert graph.spot(cause) != graph.spot(effect)
    graph.shot("row")
    page.get_by_label("Search the table").fill("")
    return cause


def takes_clicks_and_leaves_the_wheel_to_the_page(graph, name):
    page = graph.page
    graph.root.evaluate("element => element.scrollIntoView()")
    graph.root.get_by_placeholder("Find a variable").fill(name.lower())
    page.keyboard.press("Enter")
    expect(graph.details.locator("b")).to_have_text(name)
    graph.shot("search")

    # The page shifts under a resting pointer, and nothing scrolls or is resized.
    page.mouse.move(*graph.spot(name))
    graph.canvas.evaluate("element => element.style.transform = 'translateY(40px)'")
    page.mouse.click(*graph.spot(name))
    expect(graph.details).to_contain_text("Click a node")
    graph.canvas.evaluate("element => element.style.transform = ''")

    zoom, top = graph.ask("cy.zoom()"), graph.canvas.bounding_box()["y"]
    page.mouse.wheel(0, -40)
    graph.until(f"cy.container().getBoundingClientRect().y > {top + 20}")
    assert graph.ask("cy.zoom()") == zoom
    page.keyboard.down("Control")
    page.mouse.wheel(0, -100)
    page.keyboard.up("Control")
    graph.until(f"cy.zoom() > {zoom}")


def filters_and_drags(graph, rows):
    """Returns where each node is in the end."""
    page = graph.page
    column = page.locator(".jc-edges th", has_text="significant").evaluate("th => th.cellIndex + 1")
    passed = rows.locator(f"td:nth-child({column})").all_inner_texts().count("yes")
    assert 0 < passed < rows.count()
    graph.root.get_by_role("button", name="Filters").click()
    graph.root.get_by_label("Significant only").check()
    graph.until(f"{EDGES}.length === {passed}")
    graph.root.get_by_role("button", name="Fit to view").click()
    graph.until(all_inside())
    name = graph.ask(f"{EDGES}[0].target().data('label')")
    before, (x, y) = graph.ask(f"{graph.node(name)}.position('x')"), graph.spot(name)
    routes = f"JSON.stringify({EDGES}.map(edge => edge.style('target-endpoint')))"
    old_routes = graph.ask(routes)
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(graph.canvas.bounding_box()["x"] + 12, y + 8, steps=4)
    page.mouse.up()
    graph.until(f"{routes} !== {old_routes!r}")
    assert graph.ask(f"{graph.node(name)}.position('x')") < before
    graph.shot("dragged")
    return dict(graph.ask(f"{NODES}.map(n => [n.style('label'), Object.values(n.position())])"))


def fits_a_narrow_window(lab, graph):
    page = graph.page
    graph.root.get_by_role("button", name="Fit to view").click()
    graph.until(all_inside())
    page.set_viewport_size({"width": 800, "height": 900})
    graph.until(f"cy.width() < 500 && {all_inside()}")
    right = lab.cell(0).bounding_box()
    parts = graph.root.locator("button:visible, select:visible, input:visible, .jc-key > *")
    edges = parts.evaluate_all("parts => parts.map(part => part.getBoundingClientRect().right)")
    assert max(edges) <= right["x"] + right["width"]
    graph.root.evaluate("element => element.scrollIntoView()")
    graph.shot("narrow")
    if os.environ.get("JUPYTER_CAUSAL_SHOTS"):
        lab.command("apputils:change-theme", theme="JupyterLab Dark")
        graph.root.get_by_role("button", name="Reset").click()
        page.wait_for_selector("#jupyterlab-splash", state="detached")
        graph.shot("narrow-dark")
        page.set_viewport_size({"width": 1400, "height": 900})
        graph.root.evaluate("element => element.scrollIntoView()")
        graph.shot("dark")
        lab.command("apputils:change-theme", theme="JupyterLab Light")


def all_inside():
    box = f"{NODES}.renderedBoundingBox()"
    return f"(b => b.x1 >= 0 && b.y1 >= 0 && b.x2 <= cy.width() && b.y2 <= cy.height())({box})"
