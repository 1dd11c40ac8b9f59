"""Quick checks of a table that every method shares: misread layouts and dependent rows."""
