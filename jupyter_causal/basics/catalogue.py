"""The one list of the analyses, for the magic, the panel, `stability`, `check` and the displays."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import jupyter_causal


@dataclass(frozen=True)
class Method:
    """A public function that analyses data or a result.

    Attributes
    ----------
    name : str
        Its name in Python.
    title : str
        Its name as a heading or on a button.
    learns_graph : bool
        It estimates a graph from rows, so `stability` can refit it.
    needs_instruments : bool
        It takes interventions or genotypes.
    """

    name: str
    title: str
    learns_graph: bool = False
    needs_instruments: bool = False

    @property
    def subcommand(self) -> str:
        return self.name.replace("_", "-")

    @property
    def function(self) -> Callable[..., Any]:
        return getattr(jupyter_causal, self.name)


METHODS = {
    method.name: method
    for method in (
        Method("check", "Check the table"),
        Method("kinship", "Kinship from genotypes"),
        Method("peel", "Peeling", True, True),
        Method("peel_glm", "Peeling for binary and count data", True, True),
        Method("edge_test", "Edge test"),
        Method("pathway_test", "Pathway test"),
        Method("edge_table", "Tests of all edges"),
        Method("total_effects", "Total effects", True, True),
        Method("score_search", "Score search", True),
        Method("pc", "PC", True),
        Method("independence_test", "Independence test"),
        Method("stability", "Stability"),
        Method("check_graph", "Test of a graph"),
        Method("joint_ida", "Joint-IDA"),
        Method("effect_screen", "Ranking of interventions"),
        Method("regression_test", "Test of a regression"),
        Method("ordering_test", "Test of an ordering"),
        Method("ordering_set", "Confidence set of orderings"),
        Method("effect_interval", "Interval for an effect"),
        Method("compare", "Comparison"),
    )
}
GRAPH_METHODS = {name: method for name, method in METHODS.items() if method.learns_graph}
