"""The display of a peeled network."""

from __future__ import annotations

import numpy as np

from jupyter_causal.basics.errors import counted
from jupyter_causal.engine.peeling.fit import PeelingFit
from jupyter_causal.views import colours
from jupyter_causal.views.report import Report, Section, report_of, rounded
from jupyter_causal.views.scene import Edge, Node, Scene

SIGNS = "Blue is a positive effect and red a negative one; wider is stronger."
ACYCLIC = "The network has no feedback loops, and no variable affects an instrument."
OWN_INSTRUMENT = "Each variable has an instrument that acts directly on it and on no other."
GAUSSIAN = "Effects are linear, errors are Gaussian, and no common cause is hidden."


@report_of.register
def describe(fit: PeelingFit) -> Report:
    remarks = ["The fit carries no p-values. For those, use edge_table, edge_test or pathway_test."]
    return Report(
        headline=headline(fit),
        remarks=remarks,
        pictures=[network_scene(fit)],
        sections=sections(fit),
        assumptions=[GAUSSIAN, ACYCLIC, OWN_INSTRUMENT],
    )


def headline(fit: PeelingFit) -> str:
    found = counted(len(fit.edges), "edge") if len(fit.edges) else "no edges"
    unsure = len(fit.graph.undirected)
    return (
        f"Found {found} among {counted(len(fit.graph.nodes), 'variable')}, from "
        f"{counted(fit.n, 'row')} and {counted(len(fit.interventions), 'instrument')}"
        + f"; the direction of {unsure:,} is not identified" * bool(unsure)
        + "."
    )


def sections(fit: PeelingFit) -> list[Section]:
    return [
        Section("Edges, strongest first", fit.edges),
        Section("Variables and their instruments", fit.diagnostics.reset_index(), folded=True),
    ]


def network_scene(fit: PeelingFit) -> Scene:
    nodes = [
        Node(str(name), details=_about(own, strength), doubtful=not own)
        for name, own, strength in fit.diagnostics[["instruments", "strength"]].itertuples()
    ]
    edges = [
        Edge(
            row.cause,
            row.effect,
            directed=row.identified,
            weight=row.standardised,
            line="solid" if row.identified else "dotted",
            details=[
                f"Coefficient {rounded(row.estimate)}; standardised, {rounded(row.standardised)}.",
                "" if row.identified else "The instruments do not identify the direction.",
            ],
        )
        for row in fit.edges.itertuples()
    ]
    direct = fit.interventions.to_numpy()
    for row in np.flatnonzero(direct.any(axis=1)):
        name = fit.interventions.index[row]
        targets = fit.interventions.iloc[row, np.flatnonzero(direct[row])]
        acts = f"An intervention on {', '.join(targets.index)}."
        nodes.append(Node(name, details=[acts], fill=colours.YELLOW, instrument=True))
        edges += [
            Edge(name, target, details=[f"Coefficient {rounded(value)}."])
            for target, value in targets.items()
        ]
    legend = SIGNS + " Dotted: direction not identified." * bool(fit.graph.undirected)
    legend += " Dashed border: no instrument." * any(node.doubtful for node in nodes)
    return Scene(nodes, edges, legend)


def _about(instruments: tuple[str, ...], strength: float) -> list[str]:
    if not instruments:
        return ["No instrument of its own was found."]
    return [f"Instrument: {', '.join(instruments)} (F = {rounded(strength)})."]
