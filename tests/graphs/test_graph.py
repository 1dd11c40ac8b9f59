import pytest

import jupyter_causal as jc

TRUTH = jc.CausalGraph(list("abcde"), [("a", "b"), ("b", "c"), ("c", "d"), ("d", "e")])


def test_equality_ignores_order_and_weights_and_the_lists_are_copies():
    one = jc.CausalGraph(["a", "b", "c"], [("a", "b")], [("b", "c")], weights={("a", "b"): 2})
    one.directed.clear()
    assert one == jc.CausalGraph(["c", "b", "a"], [["a", "b"]], [("c", "b"), ("b", "c")])
    assert one != jc.CausalGraph(["a", "b", "c"], [("b", "a")], [("b", "c")])
    assert one.to_frame().fillna(0).to_numpy().tolist() == [
        ["a", "b", True, 2],
        ["b", "c", False, 0],
    ]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((["a", "a"],), "more than once"),
        ((["a", "b"], [("a", "c")]), "no variable named 'c'"),
        ((["a", "b"], [("a", "a")]), "itself"),
        ((["a", "b"], [("a", "b")], [("b", "a")]), "directed and undirected"),
        ((["a", "b", "c"], [("a", "b"), ("b", "c"), ("c", "a")]), "cycle"),
    ],
)
def test_a_graph_that_makes_no_sense_is_refused(arguments, message):
    with pytest.raises(jc.InputError, match=message):
        jc.CausalGraph(*arguments)


def test_each_kind_of_mistake_counts_once():
    # One right, one reversed, one undirected, one missing and one extra, among ten pairs.
    found = jc.CausalGraph(TRUTH.nodes, [("a", "b"), ("c", "b"), ("a", "e")], [("c", "d")])
    assert dict(found.compare(TRUTH)) == pytest.approx(
        {
            "shd": 4,
            "precision": 1 / 4,
            "recall": 1 / 4,
            "f_score": 1 / 4,
            "fdr": 3 / 4,
            "fpr": 3 / 8,
            "mcc": (1 * 5 - 3 * 1) / (4 * 2 * 8 * 6) ** 0.5,
            "skeleton_precision": 3 / 4,
            "skeleton_recall": 3 / 4,
        }
    )
    assert (TRUTH.compare(TRUTH).shd, TRUTH.compare(TRUTH).mcc) == (0, 1)
    with pytest.raises(jc.InputError, match="same nodes"):
        TRUTH.compare(jc.CausalGraph(["a"]))
