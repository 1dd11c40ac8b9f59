import numpy as np
import pytest
from statsmodels.tsa.api import VAR

from jupyter_causal.engine.sample.autoregression import autoregression, impulse_responses
from jupyter_causal.tables.convert.matrices import Table
from tests.engine.effects.series import Process


def fitted(frame, names, lags):
    keys = [key for key in ("firm", "t") if key in frame]
    rows = frame
    for lag in range(1, lags + 1):
        rows = rows.merge(frame.assign(t=frame.t + lag), on=keys, suffixes=("", f"_{lag}"))
    past = [f"{name}_{lag}" for lag in range(1, lags + 1) for name in names]
    groups = rows["firm"].factorize()[0] if "firm" in rows else None
    present, none = Table(tuple(names), rows[names].to_numpy()), np.empty((len(rows), 0))
    return autoregression(present, none, rows[past].to_numpy(), groups, rows["t"].to_numpy())


def test_one_series_gives_the_fit_and_the_errors_of_statsmodels():
    process = Process.random(0)
    frame = process.table(0, 3000, errors="gaussian") * [1, 1, 1e4, 1, 1e-3]
    ours, theirs = fitted(frame, process.names, 2), VAR(frame[process.names].to_numpy()).fit(2)
    np.testing.assert_allclose(ours.coefficients, theirs.coefs.swapaxes(1, 2), rtol=1e-6)
    np.testing.assert_allclose(ours.covariance, theirs.sigma_u, rtol=1e-6)
    responses = impulse_responses(ours.coefficients, 6, range(4))
    np.testing.assert_allclose(responses, theirs.ma_rep(6).swapaxes(1, 2), rtol=1e-5)
    spread = ours.draws(4000, 0)[0].std(axis=0)
    np.testing.assert_allclose(spread, theirs.stderr[1:].reshape(2, 4, 4), rtol=0.12)


@pytest.mark.parametrize(("lags", "gaps"), [(1, 0), (2, 0), (1, 0.15)])
def test_a_short_panel_has_no_bias(lags, gaps):
    # Least squares within groups is off by 0.2 to 0.3 here.
    process = Process.random(1, 3, lags, own=(0.3, 0.6))
    fit = fitted(process.table(0, 8, groups=20_000, gaps=gaps), process.names, lags)
    mixing = np.linalg.inv(np.eye(3) - process.weights[0])
    assert fit.converged
    np.testing.assert_allclose(fit.coefficients, process.weights[1:] @ mixing, atol=0.02)
    np.testing.assert_allclose(fit.covariance, mixing.T @ mixing, atol=0.04)
