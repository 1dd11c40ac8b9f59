"""The role of each column, and the coding and missing values of each role."""
