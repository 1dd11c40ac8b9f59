"""Using a panel as a person would, through its widgets and with no browser."""

import base64
import html
import re
import threading

import ipywidgets
import pandas as pd

import jupyter_causal as jc
from jupyter_causal.panels.fields import NETWORK
from jupyter_causal.panels.running import THREAD
from jupyter_causal.views.render.live_graph import LiveGraph

CHAIN = {("Y1", "Y2"): 1.0, ("Y2", "Y3"): 0.8, ("Y1", "Y4"): 0.15}


def genes():
    return jc.simulate.peeling(4, effects=CHAIN).data


def skewed():
    return jc.simulate.orderings(4, 600, coefficients="moderate").data


def settle():
    while threads := [t for t in threading.enumerate() if t.name == THREAD]:
        threads[0].join(300)
        assert not threads[0].is_alive()


def on_show(widget):
    if widget.layout.display != "none":
        yield widget
        children = getattr(widget, "children", ())
        if isinstance(widget, ipywidgets.Tab):
            children = [children[widget.selected_index]]
        for child in children:
            yield from on_show(child)


def find(panel, label, kind=ipywidgets.Widget):
    found = [
        widget
        for widget in on_show(panel)
        if isinstance(widget, kind) and getattr(widget, "description", "").startswith(label)
    ]
    assert found, f"{label!r} is not on show in: {words(panel)}"
    return next((widget for widget in found if widget.description == label), found[0])


def words(panel):
    pieces = (w.value for w in on_show(panel) if isinstance(w, ipywidgets.HTML))
    return html.unescape(re.sub(r"(?s)<style>.*?</style>|<[^>]*>", "", "\n".join(pieces)))


def go(panel, title):
    book = next(widget for widget in on_show(panel) if isinstance(widget, ipywidgets.Tab))
    book.selected_index = book.titles.index(title)


def press(panel, label, wait=True):
    button = find(panel, label, ipywidgets.Button)
    assert not button.disabled
    button.click()
    if wait:
        settle()


def set_field(panel, label, value):
    field = find(panel, label, ipywidgets.ValueWidget)
    setattr(field, "label" if hasattr(field, "options") else "value", value)
    settle()


def move(panel, search, role):
    set_field(panel, "Search the columns", search)
    panel._data.roles.buttons[role].click()
    set_field(panel, "Search the columns", "")


def live_graph(panel):
    return next(widget for widget in on_show(panel) if isinstance(widget, LiveGraph))


def click(panel, *names):
    """Click a node, or the edge between two."""
    live = live_graph(panel)
    lines = [(edge.target, edge.source) for edge in live.drawn.scene.edges if not edge.directed]
    live.click(*(names[::-1] if names in lines else names))
    settle()


def choose(panel, *names):
    for name in names:
        click(panel, name)


def learn(panel, method, **fields):
    """Run a method of the network tab. Fields are named with underscores for spaces."""
    go(panel, NETWORK)
    set_field(panel, "Method", method)
    for label, value in fields.items():
        set_field(panel, label.replace("_", " "), value)
    press(panel, "Run")
    assert panel.result is not None, words(panel)
    return panel.result


def upload(panel, name, content):
    file = {"name": name, "type": "", "size": len(content), "content": memoryview(content)}
    find(panel, "Upload").value = [file | {"last_modified": pd.Timestamp(2020, 1, 1)}]
    settle()


def download(panel, label):
    """The name and the content of the file that a button saves."""
    press(panel, label)
    markup = "".join(w.value for w in on_show(panel) if isinstance(w, ipywidgets.HTML))
    name, content = re.search(r'download="([^"]+)"[^>]*base64,([^"]*)"', markup).groups()
    return name, base64.b64decode(content)


def assert_reproduced(shell, panel):
    """The code on show, run as a cell, gives the panel's result."""
    assert panel.result is not None, words(panel)
    assert panel.code in words(panel)
    outcome = shell.run_cell(panel.code)
    assert outcome.success, panel.code
    again = outcome.result
    assert type(again) is type(panel.result)
    assert again.options == panel.result.options
    pd.testing.assert_frame_equal(again.to_frame(), panel.result.to_frame(), check_exact=True)
