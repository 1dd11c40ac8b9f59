"""Peeling, Gaussian or GLM."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from jupyter_causal.engine.runtime.progress import Callback
from jupyter_causal.panels import controls
from jupyter_causal.panels.result_view import ResultView
from jupyter_causal.panels.running import handler
from jupyter_causal.panels.selection import Selection
from jupyter_causal.panels.tabs.base import MethodTab
from jupyter_causal.panels.tracing import Traced, call

_FAMILIES = {
    "Detect for each": "auto",
    "All binary": "bernoulli",
    "All counts": "poisson",
    "All categorical": "multinomial",
    "All continuous": "gaussian",
}
_DECONFOUNDING = {"Include residuals": "residual", "Use predictions": "predictor", "None": "none"}
_NO_GROUPS = ("No repeats", "")


class PeelingTab(MethodTab):
    title = "Peeling"
    doing = "Peeling"

    def __init__(self) -> None:
        form = controls.Form(
            model=controls.choice(
                "Model",
                {"Gaussian": "peel", "GLM": "peel_glm"},
                "GLM is for binary, count or mixed data, and allows for hidden common causes",
            ),
            family=controls.choice("Kind of variables", _FAMILIES),
            deconfound=controls.choice("Against hidden causes", _DECONFOUNDING),
            groups=controls.choice(
                "Subject column",
                dict([_NO_GROUPS]),
                "A left-out column that says which rows are repeats of one subject",
            ),
            tuning=controls.choice(
                "Sparsity by", {"Extended BIC": "ebic", "Cross-validation": "cv"}
            ),
            seed=controls.seed(),
        )
        form.fields["model"].observe(handler(self._show_fields), "value")
        intro = "Learn a directed network from instruments. The Tests tab then gives p-values."
        super().__init__(intro, form, ResultView())
        self._show_fields()

    def select(self, selection: Selection | None) -> None:
        spare = []
        if selection is not None:
            own = selection.instruments if isinstance(selection.instruments, list) else []
            used = {*selection.variables, *own, *selection.covariates}
            spare = [name for name in selection.table.value.columns if name and name not in used]
        groups = self.form.fields["groups"]
        chosen = groups.value
        groups.options = [_NO_GROUPS, *((name, name) for name in spare[: controls.MOST_LISTED])]
        self.form.fill({"groups": chosen if chosen in spare else None})
        super().select(selection)

    def follow(self, method: str, options: Mapping[str, Any]) -> None:
        super().follow(method, {**options, "model": method})

    def analyse(self, selection: Selection, options: dict[str, Any], progress: Callback) -> Traced:
        options = selection.options(peeling=True) | options
        return call(options.pop("model"), "fit", selection.table, progress=progress, **options)

    def _show_fields(self) -> None:
        glm = self.form.fields["model"].value == "peel_glm"
        for name in ("family", "deconfound", "groups"):
            controls.reveal(self.form.fields[name], glm)
