"""From rows or a `Covariance` to what a method fits: covariates, kinship, groups and lags."""
