"""Peeling and its tests in plain NumPy, on the rows, with one least-squares fit at a time."""

import itertools

import numpy as np
from scipy import stats


def least_squares(x, y, support):
    """Coefficients and mean squared residual."""
    columns = x[:, list(support)]
    coefficients = np.linalg.lstsq(columns, y, rcond=None)[0]
    return coefficients, np.mean((y - columns @ coefficients) ** 2)


def best_subset(x, y, size):
    subsets = itertools.combinations(range(x.shape[1]), size)
    return min(subsets, key=lambda support: least_squares(x, y, support)[1])


def weighted_lasso(gram, cross, weights, start, close):
    b = start.copy()
    for _ in range(60):
        before = b.copy()
        for k in np.flatnonzero((b != 0) | (np.abs(cross - gram @ b) > weights)):
            pull = cross[k] - gram[k] @ b + gram[k, k] * b[k]
            b[k] = np.sign(pull) * max(abs(pull) - weights[k], 0) / gram[k, k]
        if np.abs(b - before).max() < close:
            break
    return b


def select(x, y, dof, penalty, forced=0, gram=None):
    """Forward and backward steps, then Algorithm 2. Gives coefficients and t statistics."""
    n, q = x.shape
    gram, cross = x.T @ x / n if gram is None else gram, x.T @ y / n
    seen = {}

    def loss(support):
        key = tuple(sorted(support))
        if key not in seen:
            seen[key] = least_squares(x, y, key)[1]
        return seen[key]

    def ebic(support):
        return dof * np.log(loss(support)) + penalty * len(support)

    support = list(range(forced))
    loss(support)
    while len(support) < min(q, len(min(seen, key=ebic)) + 2):
        weights = np.linalg.solve(gram[np.ix_(support, support)], gram[support])
        left = np.diag(gram) - (weights * gram[support]).sum(axis=0)
        gains = (cross - cross[support] @ weights) ** 2 / np.where(left > 1e-9, left, np.inf)
        support.append(int(gains.argmax()))
        loss(support)
    while len(support) > forced:
        support = min(([k for k in support if k != out] for out in support[forced:]), key=loss)
    greedy = min(seen, key=ebic)
    level = 0.75 * np.sqrt(loss(greedy) * 2 * np.log(q + 1) / dof)
    for free in (range(forced), greedy):
        b, weights = np.zeros(q), np.where(np.isin(range(q), free), 0, level)
        for _ in range(6):
            b = weighted_lasso(gram, cross, weights, b, 0.02 * level)
            ranked = [k for k in np.argsort(-np.abs(b)) if b[k] and k >= forced]
            for size in range(len(ranked) + 1):
                loss([*range(forced), *ranked[:size]])
            updated = np.where((np.abs(b) > level / 2) | (np.arange(q) < forced), 0, level)
            if (updated == weights).all():
                break
            weights = updated
    return coefficients_and_scores(x, y, list(min(seen, key=ebic)), dof)


def coefficients_and_scores(x, y, support, dof):
    out = np.zeros((2, x.shape[1]))
    b, loss = least_squares(x, y, support)
    spread = np.diag(np.linalg.inv(x[:, support].T @ x[:, support])) * len(y)
    out[:, support] = b, b / np.sqrt(loss / (dof - len(support)) * spread)
    return out


def first_stage(x, y, dof):
    """t statistics of V, instruments in rows."""
    q, gram = x.shape[1], x.T @ x / len(x)
    scores = np.array([select(x, col, dof, np.log(dof * q**2), gram=gram)[1] for col in y.T]).T
    for j in np.flatnonzero(~scores.any(axis=0)):
        alone = coefficients_and_scores(x, y[:, j], [np.abs(x.T @ y[:, j]).argmax()], dof)[1]
        scores[:, j] = alone * (2 * q * stats.t.sf(np.abs(alone).max(), dof - 1) < 0.05)
    return scores


def peel(v):
    """Algorithm 3 as printed. Gives each variable's instruments and the ancestor matrix."""
    q, p = v.shape
    rows, columns, instruments = set(range(q)), list(range(p)), {}
    ancestors = np.zeros((p, p), bool)
    while columns:
        counts = {i: np.count_nonzero(v[i, columns]) for i in rows if v[i, columns].any()}
        if not counts:
            break
        leaves, fewest = {}, min(counts.values())
        for i in (i for i in counts if counts[i] == fewest):
            leaves.setdefault(columns[np.abs(v[i, columns]).argmax()], []).append(i)
        for j, own in leaves.items():
            ancestors[j, list(instruments)] = v[np.ix_(own, list(instruments))].all(axis=0)
            rows -= set(own)
        instruments |= leaves
        columns = [j for j in columns if j not in leaves]
    for middle in range(p):
        ancestors |= np.outer(ancestors[:, middle], ancestors[middle])
    return instruments, ancestors


def standardise(values):
    return (values - values.mean(axis=0)) / values.std(axis=0)


def fit(x, y):
    """U and W of standardised data."""
    x, y, dof = standardise(x), standardise(y), len(x) - 1
    (q, p), z = (x.shape[1], y.shape[1]), np.hstack([x, y])
    v = first_stage(x, y, dof)
    instruments, ancestors = peel(v)
    direct = np.zeros((q + p, p))
    for j in range(p):
        own = sorted(instruments.get(j, []))
        columns = own + [k for k in regressors(v, ancestors, j) if k not in own]
        if columns:
            penalty = np.log(dof * (p + q) ** 2)
            direct[columns, j] = select(z[:, columns], y[:, j], dof, penalty, len(own))[0]
    return direct[q:], direct[:q]


def regressors(v, ancestors, j):
    """Columns of [x, y]: the ancestors of j, and the interventions on them and on j."""
    above = np.flatnonzero(ancestors[:, j])
    return [*np.flatnonzero(v[:, [j, *above]].any(axis=1)), *(len(v) + above)]


def ratio(x, y, response, v, causes, j, dof):
    """Equation (8), or (9) if `response` is the perturbation."""
    instruments, ancestors = peel(v)
    q, z = len(v), np.hstack([x, y])
    upstream = {*np.flatnonzero(ancestors[:, j]), *causes}
    sole = {instruments[k][0] for k in upstream if len(instruments.get(k, [])) == 1}
    tested = {q + k for k in causes}
    small = set(regressors(v, ancestors, j)) - sole - tested
    null, full = (least_squares(z, response, s)[1] for s in (small, small | tested))
    return (null - full) / (full / (dof - len(small | tested))) / 2


def perturbed_ratios(x, y, noise_sd, causes, j, count, rng):
    """Algorithm 1 on standardised data; NaN where the perturbed structure lost a regressor."""
    dof = len(x) - 1
    v = first_stage(x, y, dof)
    ancestors = peel(v)[1]
    needed = set(regressors(v, ancestors, j))
    for k in causes:
        needed -= {len(v) + k, *regressors(v, ancestors, k)}
    ratios = np.full(count, np.nan)
    for m in range(count):
        noise = rng.standard_normal(y.shape) * noise_sd
        noise -= noise.mean(axis=0)
        v = first_stage(x, y + noise, dof)
        if needed <= set(regressors(v, peel(v)[1], j)):
            ratios[m] = ratio(x, y + noise, noise[:, j], v, causes, j, dof)
    return ratios
