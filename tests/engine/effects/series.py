"""Structural vector autoregressions with a known order, and their responses by simulation."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

ERRORS = {
    "gaussian": lambda rng, shape: rng.standard_normal(shape),
    "skewed": lambda rng, shape: rng.standard_exponential(shape) - 1,
    "t3": lambda rng, shape: rng.standard_t(3, shape) / np.sqrt(3),
}


@dataclass(frozen=True)
class Process:
    """``weights[lag, cause, effect]``. Lag 0 acts within a step, in the order of `names`."""

    names: list
    weights: np.ndarray

    @staticmethod
    def random(seed, p=4, lags=2, own=(0.3, 0.9)):
        """Half the pairs act within a step and a fifth across steps, by 0.2 to 0.6 either way."""
        rng = np.random.default_rng(seed)
        while True:
            weights = rng.uniform(0.2, 0.6, (lags + 1, p, p)) * rng.choice(
                [-1, 1], (lags + 1, p, p)
            )
            weights[0] *= np.triu(rng.random((p, p)) < 0.5, 1)
            weights[1:] *= (rng.random((lags, p, p)) < 0.2 / lags) & ~np.eye(p, dtype=bool)
            weights[1] += np.diag(rng.uniform(*own, p))
            companion = np.eye(lags * p, k=p)
            companion[:, :p] = np.vstack(weights[1:] @ np.linalg.inv(np.eye(p) - weights[0]))
            if np.abs(np.linalg.eigvals(companion)).max() < 0.95:
                return Process([f"x{j}" for j in rng.permutation(p)], weights)

    def run(self, noise, start=0, held=None):
        """The equations one by one on ``noise[step, group, series]``. `held` sets step `start`."""
        values = np.zeros_like(noise)
        for t in range(len(noise)):
            values[t] = noise[t]
            for lag in range(1, min(t + 1, len(self.weights))):
                values[t] += values[t - lag] @ self.weights[lag]
            for j, name in enumerate(self.names):
                values[t, :, j] += values[t] @ self.weights[0, :, j]
                if t == start and name in (held or {}):
                    values[t, :, j] = held[name]
        return values

    def response(self, moved, interventions, horizon):
        """To one more unit of `moved` at step 0, with the other interventions held at that step."""
        held = {name: float(name == moved) for name in interventions}
        values = self.run(np.zeros((horizon + 1, 1, len(self.names))), held=held)
        return pd.DataFrame(values[:, 0], columns=self.names)

    def table(self, seed, steps, groups=1, errors="skewed", gaps=0.0, volatility=0.0):
        """Columns `t`, `firm` if there are several, and the series. Each firm has its own levels.

        `gaps` is the share of rows that are lost. With `volatility`, the logarithm of the spread
        of all noises wanders slowly with that standard deviation.
        """
        rng, shape = np.random.default_rng([seed, 1]), (steps + 100, groups, len(self.names))
        noise = ERRORS[errors](rng, shape)
        if volatility:
            spread = rng.standard_normal((*shape[:2], 1)) * np.sqrt(1 - 0.9**2)
            for t in range(1, len(spread)):
                spread[t] += 0.9 * spread[t - 1]
            noise *= np.exp(volatility * spread)
        values = self.run(noise)[100:] + 3 * rng.standard_normal(shape[1:])
        frame = pd.DataFrame(values.swapaxes(0, 1).reshape(-1, shape[2]), columns=self.names)
        frame.insert(0, "t", np.tile(np.arange(steps), groups))
        if groups > 1:
            frame.insert(0, "firm", np.repeat(np.arange(groups), steps))
        return frame[rng.random(len(frame)) >= gaps].reset_index(drop=True)
