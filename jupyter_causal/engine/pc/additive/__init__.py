"""The additive test of Lee, Liu, Li and Zhao (2020)."""
