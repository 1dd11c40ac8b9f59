"""The displays of a test of one regression and of one ordering."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from jupyter_causal.basics.errors import joined, listed
from jupyter_causal.engine.orderings import OrderingTest, RegressionTest
from jupyter_causal.views import colours
from jupyter_causal.views.report import (
    Chart,
    Description,
    Report,
    Section,
    description_of,
    report_of,
    rounded,
)
from jupyter_causal.views.reports import citations as words
from jupyter_causal.views.reports.citations import in_rows
from jupyter_causal.views.reports.orderings import (
    assumptions,
    chain,
    residual_tests_sentence,
    sample_remarks,
    short,
    step_chart,
)
from jupyter_causal.views.reports.series import structure_sentences

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ALPHA = 0.05
_NO_PROOF = (
    "That is no proof: with linear relations and noise close to Gaussian, wrong directions fit "
    "as well."
)


@report_of.register
def regression_report(result: RegressionTest) -> Report:
    rejected = result.pvalue < _ALPHA
    frame = result.to_frame().sort_values("statistic", ascending=False, kind="stable")
    shown = frame.head(25)
    remark = _NO_PROOF
    if rejected:
        remark = (
            f"The residual depends on the regressors, most of all on {shown.iat[0, 0]!r}. One of "
            "them may be an effect of the response, a common cause may be missing, or the "
            "relation may have another form."
        )

    def draw(ax: Axes) -> None:
        ax.barh(range(len(shown)), shown["statistic"], 0.6, color=colours.BLUE)
        ax.set_yticks(range(len(shown)), map(short, shown["regressor"]))
        ax.invert_yaxis()
        ax.set_xlabel(result.statistic_name)
        ax.spines[["top", "right"]].set_visible(False)

    description = "How strongly the residual depends on each regressor. The test uses the largest."
    return Report(
        headline=(
            f"The data {'reject' if rejected else 'do not reject'}, at the 5% level, that "
            f"{result.response!r} is a function of {listed(result.regressors, 4)} plus independent "
            f"noise ({_pvalue(result.pvalue, result.pvalue, result.options['n_resamples'])})."
        ),
        remarks=[
            remark,
            _precision(result.pvalue, 1, result.options["n_resamples"]),
            *sample_remarks(result.options),
        ],
        pictures=[Chart(draw, description, (6.0, 1.2 + 0.26 * len(shown)))],
        sections=[Section("Regressors", frame)],
    )


@report_of.register
def ordering_report(result: OrderingTest) -> Report:
    rejected, smallest = result.pvalue < _ALPHA, min(result.step_pvalues)
    draws, names = result.options["n_resamples"], result.ordering[1:]
    worst = names[result.step_pvalues.index(smallest)]
    remark = _NO_PROOF
    if rejected:
        remark = (
            f"The residual of {worst!r} depends on the variables before it. Either the ordering "
            "is wrong or one of the assumptions is."
        )
    return Report(
        headline=(
            f"The data {'reject' if rejected else 'do not reject'} the ordering "
            f"{chain(result.ordering)} at the 5% level ({_pvalue(result.pvalue, smallest, draws)})."
        ),
        remarks=[
            remark,
            _precision(smallest, len(names), draws),
            *sample_remarks(result.options),
        ],
        pictures=[step_chart(names, result.step_pvalues, _ALPHA)],
        sections=[Section("Steps", result.to_frame())],
    )


def _pvalue(pvalue: float, smallest: float, draws: int) -> str:
    return f"p {'≤' if smallest * (draws + 1) < 1.5 else '='} {rounded(pvalue)}"


def _precision(smallest: float, steps: int, draws: int) -> str:
    if smallest * (draws + 1) < 1.5:
        return f"That is the smallest p-value that {draws:,} resamples can give."
    # The delta method through 1 - (1 - smallest) ** steps.
    error = math.sqrt(smallest * (1 - smallest) / draws) * steps * (1 - smallest) ** (steps - 1)
    return f"From {draws:,} resamples, the p-value has a Monte Carlo error of about {error:.1g}."


@description_of.register
def _ordering_test(result: OrderingTest) -> Description:
    steps = [
        f"We tested the causal ordering {', '.join(result.ordering)}{in_rows(result.n)} by "
        "testing each variable's residuals for independence of the earlier ones "
        f"({words.ORDERINGS}).",
        residual_tests_sentence(result.options),
        *structure_sentences(result),
    ]
    return Description(steps, assumptions(result.options))


@description_of.register
def _regression_test(result: RegressionTest) -> Description:
    steps = [
        f"We tested whether the residuals of {result.response} are independent of "
        f"{joined(result.regressors, 12)}{in_rows(result.n)} ({words.ORDERINGS}).",
        residual_tests_sentence(result.options),
        *structure_sentences(result),
    ]
    return Description(steps, assumptions(result.options)[-1:])
