"""Faults of a picture, found the slow way: by walking along each edge and measuring each text."""

import itertools

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from jupyter_causal.engine.result import Result
from jupyter_causal.views.render import figures
from jupyter_causal.views.render.geometry import along, lengths
from jupyter_causal.views.render.layout import arrange
from jupyter_causal.views.reports import report_of
from jupyter_causal.views.scene import Scene
from jupyter_causal.views.selection import Selection, selected


def scenes_of(result):
    return [picture for picture in report_of(result).pictures if isinstance(picture, Scene)]


def gap(points, box):
    """How far each point is outside the box. Inside, it is negative."""
    return (np.abs(points - (box.x, box.y)) - (box.width / 2, box.height / 2)).max(axis=-1)


def layout_faults(layout):
    found = []
    for edge, route in zip(layout.scene.edges, layout.routes, strict=True):
        steps = itertools.pairwise(route.points)
        walk = np.vstack([np.linspace(a, b, 2 + int(np.hypot(*(b - a)))) for a, b in steps])
        title = f"{edge.source} - {edge.target}"
        for name, box in layout.boxes.items():
            if name not in (edge.source, edge.target) and gap(walk, box).min() < 0:
                found.append(f"{title} crosses {name}")
        for point, name in (walk[0], edge.source), (walk[-1], edge.target):
            if not -1 < gap(point, layout.boxes[name]) < 6:
                found.append(f"{title} does not end at {name}")
        if edge.label and gap(walk, route.label).min() > 0:
            found.append(f"{title} misses its label")
    middles = [along(route.points, lengths(route.points)[-1] / 2) for route in layout.routes]
    for (a, p), (b, q) in itertools.combinations(zip(layout.scene.edges, middles, strict=True), 2):
        if {a.source, a.target} == {b.source, b.target} and np.hypot(*(p - q)) < 4:
            found.append(f"the edges between {a.source} and {a.target} coincide")
    boxes = [*layout.boxes.values(), *(route.label for route in layout.routes if route.label)]
    for a, b in itertools.combinations(boxes, 2):
        if abs(a.x - b.x) < (a.width + b.width) / 2 and abs(a.y - b.y) < (a.height + b.height) / 2:
            found.append(f"{a.label} overlaps {b.label}")
    return found


def figure_faults(layout):
    figure = Figure(figsize=(14, 14), dpi=150)
    renderer = FigureCanvasAgg(figure).get_renderer()
    ax = figures.draw(layout, figure.add_axes((0, 0, 1, 1)))
    ax.apply_aspect()
    texts = [(text.get_text(), text.get_window_extent(renderer)) for text in ax.texts]
    found = [
        f"{a} is written over {b}"
        for (a, first), (b, second) in itertools.combinations(texts, 2)
        if first.padded(-1).overlaps(second.padded(-1))
    ]
    for name, box in texts + [("a line", line.get_window_extent(renderer)) for line in ax.lines]:
        if not all(ax.bbox.contains(*corner) for corner in box.corners()):
            found.append(f"{name} is cut off")
    return found


def layouts_of(result, **selection):
    return [arrange(selected(scene, Selection(**selection))) for scene in scenes_of(result)]


def faults(result, **selection):
    layouts = layouts_of(result, **selection)
    return [fault for layout in layouts for fault in layout_faults(layout) + figure_faults(layout)]


def check_notebook(namespace):
    """For the last cell of a notebook: every result that it named or showed."""
    values = [*namespace.values(), *namespace["Out"].values()]
    results = {id(value): value for value in values if isinstance(value, Result)}
    assert results
    assert not (found := [fault for result in results.values() for fault in faults(result)]), found
