"""The test for categories, ratings and numbers together."""
