"""Equality of everything a result may hold, types and signs of zero included."""

import dataclasses

import numpy as np
import pandas as pd

from jupyter_causal.graphs.graph import CausalGraph


def assert_same(loaded, original):
    if isinstance(original, np.generic):
        original = original.item()
    assert type(loaded) is type(original)
    if dataclasses.is_dataclass(original):
        for field in filter(lambda f: f.metadata.get("saved", True), dataclasses.fields(original)):
            assert_same(getattr(loaded, field.name), getattr(original, field.name))
    elif isinstance(original, pd.DataFrame):
        pd.testing.assert_frame_equal(loaded, original, check_exact=True, check_freq=False)
    elif isinstance(original, pd.Series):
        pd.testing.assert_series_equal(loaded, original, check_exact=True, check_freq=False)
    elif isinstance(original, np.ndarray):
        np.testing.assert_array_equal(loaded, original, strict=True)
        assert np.isfortran(loaded) == np.isfortran(original)
    elif isinstance(original, CausalGraph):
        for part in ("nodes", "directed", "undirected", "weights", "lagged", "lagged_weights"):
            assert_same(getattr(loaded, part), getattr(original, part))
    elif isinstance(original, dict):
        assert_same(list(loaded.items()), list(original.items()))
    elif isinstance(original, list | tuple):
        for pair in zip(loaded, original, strict=True):
            assert_same(*pair)
    elif isinstance(original, float):
        assert loaded.hex() == original.hex()
    else:
        assert loaded == original
