import networkx as nx
import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from jupyter_causal.engine.peeling.structure.ancestors import peel_structure
from tests.engine.peeling import oracle

EXAMPLE_3 = np.array(
    [
        [0.92, 0.48, 0.27, 0, 0],
        [0, 0, 0, 1.08, 0],
        [0, 1.03, 0.52, 0.21, 0],
        [0, 0, 0, 0, 1.06],
        [0, 0, 0.98, 0.55, 0],
    ]
)


def test_example_3():
    structure = peel_structure(EXAMPLE_3.T)
    relations = {(k + 1, j + 1) for k, j in np.argwhere(structure.ancestors)}
    assert relations == {(1, 2), (2, 3), (3, 4), (1, 4), (1, 3), (2, 4)}
    assert list(structure.owner + 1) == [1, 4, 2, 5, 3]
    assert (structure.identified() == structure.ancestors).all()
    assert (oracle.peel(EXAMPLE_3)[1] == structure.ancestors).all()


@given(st.integers(0, 10**6), st.integers(2, 12), st.integers(0, 6))
def test_the_true_total_effects_give_the_true_ancestors(seed, p, extra):
    rng = np.random.default_rng(seed)
    order = rng.permutation(p)
    u = np.triu(rng.uniform(0.5, 2, (p, p)) * (rng.random((p, p)) < 0.3), 1)[np.ix_(order, order)]
    w = np.vstack([np.eye(p), rng.uniform(1, 3, (extra, p)) * (rng.random((extra, p)) < 0.3)])
    v = w @ sum(np.linalg.matrix_power(u, power) for power in range(p))
    expected = nx.to_numpy_array(nx.transitive_closure(nx.DiGraph(u != 0))) != 0
    assert (peel_structure(v.T).ancestors == expected).all()
    assert (oracle.peel(v)[1] == expected).all()


@given(st.integers(0, 10**6), st.integers(2, 9), st.integers(1, 9), st.floats(0, 1))
def test_any_matrix_peels_to_a_closed_acyclic_relation(seed, p, q, density):
    rng = np.random.default_rng(seed)
    structure = peel_structure(rng.normal(0, 8, (p, q)) * (rng.random((p, q)) < density), 12.0)
    above = structure.ancestors
    assert not (above @ above & ~above).any()
    assert nx.is_directed_acyclic_graph(nx.DiGraph(structure.candidates()))
    assert not structure.identified()[~structure.instrumented].any()


def test_a_barely_selected_instrument_does_not_hide_the_descendants():
    scores = np.array([[20, 0, 4.0], [14, 14, 0]])
    assert peel_structure(scores, penalty=15).ancestors[0, 1]
    assert not oracle.peel(scores.T)[1][0, 1]


def test_only_a_real_effect_the_other_way_leaves_a_direction_open():
    for backwards, identified in ((4.0, True), (9.0, False)):
        structure = peel_structure(np.array([[20, backwards], [14, 14]]), penalty=15)
        assert structure.ancestors[0, 1]
        assert structure.identified()[0, 1] == identified


def test_an_outcome_of_two_instrumented_causes_needs_no_instrument_of_its_own():
    structure = peel_structure(np.array([[20.0, 0], [0, 20], [10, 10]]))
    assert np.argwhere(structure.identified()).tolist() == [[0, 2], [1, 2]]


def test_a_variable_with_no_instrument_descends_from_the_one_that_has_it():
    structure = peel_structure(np.array([[10.0], [20.0]]))
    assert list(structure.instrumented) == [False, True]
    assert structure.ancestors[1, 0]
    assert not structure.identified().any()
