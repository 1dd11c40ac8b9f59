import math
from collections import Counter
from itertools import permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jupyter_causal.engine.orderings import lattice as lattices
from jupyter_causal.engine.orderings.lattice import Lattice, best_path
from tests.engine.orderings import oracle


def every_step(p):
    return np.array([(u, v) for u in range(1 << p) for v in range(p) if not u >> v & 1]).T


def along(ordering, before, added, values):
    lookup = dict(zip(zip(before, added, strict=True), values, strict=True))
    return [lookup[sum(1 << u for u in ordering[:k]), v] for k, v in enumerate(ordering)]


@given(st.integers(2, 5), st.floats(0.2, 1), st.integers(0, 10**6))
def test_a_random_lattice_agrees_with_listing(p, density, seed):
    before, added = every_step(p)
    values = np.random.default_rng(seed).uniform(1e-3, 1, len(before))
    lattice = Lattice(p, before, added, values >= 1 - density)
    smallest = {o: min(along(o, before, added, values)) for o in permutations(range(p))}
    members = [o for o in smallest if smallest[o] >= 1 - density]

    assert lattice.size == len(members)
    assert [o for o in smallest if lattice.holds(o)] == members
    counts = [[sum(o.index(u) < o.index(v) for o in members) for v in range(p)] for u in range(p)]
    assert lattice.precedence.tolist() == counts
    assert smallest[tuple(added[best_path(p, before, added, values)])] == max(smallest.values())
    if members:
        assert list(map(tuple, lattice.unrank(range(len(members))))) == members
        mean, distance, exact = lattices.frechet_mean(lattice, 0)
        squares = oracle.mean_square_distances(members)
        assert exact
        assert squares[members.index(tuple(mean))] == pytest.approx(squares.min())
        assert distance**2 == pytest.approx(squares.min(), abs=1e-6)


def free_within_groups(groups, width):
    before, added = every_step(width)
    shifts = np.arange(groups)[:, None] * width
    before, added = (before << shifts | (1 << shifts) - 1).ravel(), (added + shifts).ravel()
    return Lattice(groups * width, before, added, np.ones(len(before), bool))


def test_counts_stay_exact_past_64_bits():
    lattice = free_within_groups(8, 7)
    assert lattice.size == math.factorial(7) ** 8 > 2**64
    assert lattice.precedence[0, 1] * 2 == lattice.precedence[0, 55] == lattice.size
    first, last = lattice.unrank([0, lattice.size - 1])
    assert first.tolist() == list(range(56))
    assert last.tolist() == np.arange(56).reshape(8, 7)[:, ::-1].ravel().tolist()
    assert all(map(lattice.holds, lattice.unrank(lattices.uniform_ranks(lattice.size, 20, 0))))


def test_the_approximate_mean_is_close_to_the_exact_one(monkeypatch):
    before, added = every_step(8)
    late = np.bitwise_count(before) - added
    allowed = (late < 3) & (np.random.default_rng(0).random(len(before)) < 0.9)
    lattice = Lattice(8, before, added, allowed)
    members = list(map(tuple, lattice.unrank(range(lattice.size))))
    squares = oracle.mean_square_distances(members)
    monkeypatch.setattr(lattices, "EXACT_UP_TO", 0)
    monkeypatch.setattr(lattices, "_SAMPLE", 100)
    mean, _, exact = lattices.frechet_mean(lattice, 0)
    assert not exact
    assert squares[members.index(tuple(mean))] < 1.05 * squares.min()


@pytest.mark.parametrize("variables", [[2], [3, 0], [1, 4, 2]])
def test_predecessors_are_counted_as_by_listing_the_orderings(variables):
    before, added = np.nonzero(~lattices.members_of(np.arange(32), 5))
    lattice = Lattice(5, before, added, np.random.default_rng(0).random(len(before)) < 0.8)
    listed = Counter(
        tuple(sum(1 << u for u in order[: order.index(v)]) for v in variables)
        for order in lattice.unrank(range(lattice.size)).tolist()
    )
    found = lattice.predecessors(variables, len(listed))
    assert {tuple(subsets): count for subsets, count in found} == listed
    assert lattice.predecessors(variables, len(listed) - 1) is None
