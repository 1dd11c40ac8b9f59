"""The slow, obvious versions: statsmodels' fits, and a search of every subset."""

from itertools import combinations

import numpy as np
import statsmodels.api as sm


def reference_fit(family, y, x, trials=None):
    """`x` has a row per observation and no intercept. A multinomial `y` holds class numbers."""
    x = np.column_stack([np.ones(len(y)), x])
    if family == "multinomial":
        return sm.MNLogit(y, x).fit(disp=0, tol=1e-12)
    if family == "binomial":
        y = np.column_stack([y, trials - y])
    kind = {"gaussian": sm.families.Gaussian, "poisson": sm.families.Poisson}
    return sm.GLM(y, x, kind.get(family, sm.families.Binomial)()).fit(tol=1e-12)


def best_subset(family, y, x, terms, costs):
    """The terms that minimise minus twice the log-likelihood plus their costs."""

    def criterion(subset):
        fit = reference_fit(family, y, x[:, np.isin(terms, subset)])
        return -2 * fit.llf + sum(costs[term] for term in subset)

    sizes = range(len(costs) + 1)
    return min((s for size in sizes for s in combinations(range(len(costs)), size)), key=criterion)
