import pytest

import jupyter_causal as jc
from jupyter_causal.views.display import report_of
from tests.engine.peeling.test_refine import draws, evidence

pytestmark = pytest.mark.filterwarnings("ignore::jupyter_causal.CausalWarning")


@pytest.fixture(scope="module")
def data():
    """a -> b, u -> v with no instrument, and c apart."""
    snps, noise = draws(1000)
    a, u = snps.snp_a + noise(), noise()
    return snps.assign(a=a, b=snps.snp_b + a + noise(), c=snps.snp_c + noise(), u=u, v=u + noise())


@pytest.mark.parametrize(
    ("knowledge", "words"),
    [
        ({"required": [("v", "u")]}, "required v → u"),
        ({"forbidden": [("u", "v")]}, "forbade u → v"),
        ({"tiers": [["v", "a"], ["u", "b"]]}, "2 tiers"),
    ],
)
def test_knowledge_directs_a_link_but_does_not_identify_it(data, knowledge, words):
    fit = jc.peel(data, "snp*", **knowledge)
    assert fit.graph.directed == [("a", "b"), ("v", "u")]
    assert list(fit.edges["evidence"]) == ["instrument", "given"]
    assert list(fit.edges["identified"]) == [True, False]
    assert fit.effects.at["v", "u"] == pytest.approx(data.u.cov(data.v) / data.v.var())
    assert words in fit.methods()
    assert (
        "1 arrow confirmed by instruments and 1 edge of given direction" in report_of(fit).headline
    )
    for result in fit, jc.edge_table(fit, method="asymptotic"):
        assert [edge.head for edge in report_of(result).pictures[0].edges[:2]] == [
            "arrow",
            "diamond",
        ]
    assert not jc.edge_test(fit, ("u", "v")).testable


def test_a_required_edge_stays_without_support_and_can_be_tested(data):
    fit = jc.peel(data, "snp*", required=[("a", "c")])
    assert evidence(fit)[frozenset("ac")] == "given"
    assert jc.edge_test(fit, ("a", "c")).pvalue > 0.05


def test_an_edge_that_is_forbidden_both_ways_is_left_out(data):
    assert frozenset("ab") not in evidence(
        jc.peel(data, "snp*", forbidden=[("a", "b"), ("b", "a")])
    )


def test_knowledge_that_cannot_be_used_is_refused(data):
    with pytest.raises(jc.InputError, match="cycle"):
        jc.peel(data, "snp*", required=[("a", "b"), ("b", "a")])
    with pytest.raises(jc.InputError, match="no place for tiers") as refused:
        jc.peel(data, "snp*", tiers=[["a"], ["b"]], refine=False)
    assert refused.value.remedy == {"refine": True}


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "subset Anderson-Rubin"),
        ({"refine": False}, "no common cause is hidden."),
        ({"factors": 0}, "but in the pairs that are marked"),
        ({"factors": 1}, "had 1 hidden factor"),
        ({"tuning": "cv"}, "cross-validation"),
        ({"targets": {"snp_a": "a"}}, "targets of 1 instrument"),
        ({"kinship": "instruments"}, "estimated from the instruments"),
    ],
)
def test_the_paragraph_follows_each_option(data, options, words):
    fit, other = jc.peel(data, "snp*", **options), jc.peel(data, "snp*", refine=bool(options))
    assert words in fit.methods()
    assert words not in other.methods()
    assert words in jc.edge_test(fit, ("a", "b"), method="asymptotic").methods()
