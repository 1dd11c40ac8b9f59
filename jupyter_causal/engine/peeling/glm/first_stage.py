"""The first stage: each variable's generalised linear model on the instruments alone."""

from __future__ import annotations

from scipy import special

from jupyter_causal.engine.instruments.first_stage import FIRST_INSTRUMENT_LEVEL
from jupyter_causal.engine.peeling.glm.sample import Sample
from jupyter_causal.engine.regression.glm import Selection, select


def fidelity_model(sample: Sample, variable: int) -> Selection:
    """Equation (4). As in the linear model, a best instrument that is significant is kept."""
    regression = sample.on_instruments(sample.outcomes[variable].response, sample.targets[variable])
    extra = len(regression.response.y) - 1
    floor = special.chdtri(1 + extra, FIRST_INSTRUMENT_LEVEL / len(sample.instruments)) - extra
    return select(regression, sample.folds, floor)
