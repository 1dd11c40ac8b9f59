"""The additive test's options, checked."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from scipy.special import bdtr, bdtrc

from jupyter_causal.basics.errors import InputError, listed
from jupyter_causal.basics.options import choice, probability, resamples, whole_number
from jupyter_causal.basics.seeds import checked_seed

# Beyond this, the highest power swamps the others in double precision.
_HIGHEST_DEGREE = 10


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The options of `pc` and `independence_test` of the same names, with the same defaults."""

    n_resamples: int | None = None
    threshold: float | None = None
    kernel: str = "gaussian"
    degree: int = 2
    inverse: str = "principal"
    components: int | None = 3
    n_clusters: int | None = None
    seed: int = 0

    def checked(self, test: str, alpha: float = 0.01) -> Settings:
        """As plain values, with enough permutations for a test at level `alpha`."""
        valid = Settings(
            n_resamples=None if self.n_resamples is None else resamples(self.n_resamples),
            threshold=None if self.threshold is None else probability("threshold", self.threshold),
            kernel=choice("kernel", self.kernel, ("gaussian", "polynomial")),
            degree=whole_number("degree", self.degree, 1),
            inverse=choice("inverse", self.inverse, ("principal", "ridge")),
            components=_optional_count("components", self.components),
            n_clusters=_optional_count("n_clusters", self.n_clusters),
            seed=checked_seed(self.seed),
        )
        if valid.degree > _HIGHEST_DEGREE:
            raise InputError(f"degree must be at most {_HIGHEST_DEGREE}, not {valid.degree}.")
        # `seed` and `n_resamples` may be defaults for a whole notebook, so they may go unused.
        if test != "additive":
            own = ["threshold", "kernel", "degree", "inverse", "components", "n_clusters"]
            valid._refuse(own, "without test='additive'")
            return Settings()
        if valid.kernel != "polynomial":
            valid._refuse(["degree"], "without kernel='polynomial'")
        if valid.threshold is not None:
            valid._refuse(["n_clusters"], "with a fixed threshold")
            return replace(valid, n_resamples=None)
        # Ten exceedances at the cut-off keep the loss of power to Monte Carlo error small.
        return replace(valid, n_resamples=valid.n_resamples or _enough_for(alpha))

    def ignored(self, test: str) -> list[str]:
        """The options that were changed and that `checked` lets pass, though they do nothing."""
        if test == "additive" and self.threshold is None:
            return []
        return self._changed(["n_resamples", "seed"])

    def _changed(self, names: list[str]) -> list[str]:
        return [name for name in names if getattr(self, name) != getattr(Settings, name)]

    def _refuse(self, names: list[str], when: str) -> None:
        if changed := self._changed(names):
            raise InputError(f"{listed(changed)} would have no effect {when}. Remove or change it.")

    def check_reach(self, alpha: float) -> None:
        if self.n_resamples is not None and most_exceedances(self.n_resamples, alpha) < 0:
            raise InputError(
                f"With n_resamples={self.n_resamples} no p-value can be as small as "
                f"alpha={alpha:g}, so every edge would be removed. Use at least "
                f"{math.ceil(1 / alpha - 1e-9) - 1:,}, or leave n_resamples out.",
                remedy={"n_resamples": None},
            )


def most_exceedances(n_resamples: int, alpha: float) -> int:
    """The largest e with ``(1 + e) / (1 + n_resamples) <= alpha``."""
    return math.floor(alpha * (n_resamples + 1) + 1e-9) - 1


def within_error(pvalue: float, n_resamples: int, alpha: float) -> bool:
    """Whether a true p-value of `alpha` gives so few exceedances, and so many, 1% of the time."""
    if math.isnan(pvalue):
        return False
    count = round(pvalue * (n_resamples + 1)) - 1
    return bool(min(bdtr(count, n_resamples, alpha), bdtrc(count - 1, n_resamples, alpha)) >= 0.01)


def _enough_for(alpha: float) -> int:
    return resamples(max(999, math.ceil(10 / max(alpha, 1e-300) - 1e-9) - 1))


def _optional_count(argument: str, value: object) -> int | None:
    return None if value is None else whole_number(argument, value, 1)
