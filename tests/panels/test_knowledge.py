from pathlib import Path

import pytest

import jupyter_causal as jc
from jupyter_causal.panels.fields import DATA, EFFECTS, NETWORK
from jupyter_causal.panels.known import Known
from tests.panels.driving import (
    assert_reproduced,
    choose,
    click,
    find,
    go,
    learn,
    move,
    press,
    set_field,
    upload,
    words,
)

pytestmark = [
    pytest.mark.usefixtures("no_pictures"),
    pytest.mark.filterwarnings("ignore::jupyter_causal.CausalWarning"),
]
# Observation alone cannot tell which way a chain runs.
CHAIN = jc.CausalGraph([*"ABC"], [("A", "B"), ("B", "C")], weights={("A", "B"): 1, ("B", "C"): 1})


@pytest.fixture(params=["Score search"])
def searched(opened, request):
    panel = opened(df=jc.simulate.joint_ida(graph=CHAIN).data)
    assert not learn(panel, request.param).graph.directed
    return panel


@pytest.mark.parametrize("searched", ["Score search", "PC"], indirect=True)
def test_each_statement_reruns_the_search_and_can_be_undone(shell, searched):
    click(searched, "A", "B")
    press(searched, "Direct A → B")
    assert searched.result.graph.directed == CHAIN.directed
    choose(searched, "A", "C")
    press(searched, "Require A → C")
    assert ("A", "C") in searched.result.graph.directed
    assert '--required "A" -> "C" --forbidden "B" -> "A"' in searched.code
    assert_reproduced(shell, searched)

    choose(searched, "C", "A")
    press(searched, "Forbid the edge")
    assert "--required" not in searched.code
    assert "No edge: A — C" in words(searched)
    for _ in range(3):
        press(searched, "Undo")
    assert not searched.result.graph.directed
    assert find(searched, "Undo").disabled


def test_tiers_settle_an_effect_that_was_open(shell, searched):
    go(searched, EFFECTS)
    choose(searched, "B", "C")
    assert len(searched.result.to_frame()) > 1
    go(searched, NETWORK)
    click(searched, "A")
    press(searched, "Put in tier 1")
    press(searched, "Put all others last")
    go(searched, EFFECTS)
    assert searched.result.to_frame()["effect"].tolist() == pytest.approx([1], abs=0.1)
    assert '--tiers "A", "B" "C"' in searched.code
    assert_reproduced(shell, searched)


def test_a_contradiction_is_refused_and_changes_nothing(searched):
    click(searched, "A", "B")
    press(searched, "Require A → B")
    click(searched, "B")
    press(searched, "Put in tier 1")
    before = searched.code
    click(searched, "A")
    press(searched, "Put in tier 2")
    assert "contradicts what you have stated" in words(searched)
    assert searched.code == before


def test_a_knowledge_file_and_a_graph_file_are_written_into_the_line(shell, searched):
    upload(searched, "k.txt", b"/knowledge\naddtemporal\n1 C\n2 B A Z\n")
    assert '--tiers "C", "B" "A"' in searched.code
    assert "says of 'Z'" in words(searched)
    press(searched, "Forget all")
    jc.CausalGraph([*"ABC"], [("A", "B")], [("B", "C")]).write("g.graphml")
    go(searched, DATA), go(searched, NETWORK)
    set_field(searched, "Knowledge from", "File: g.graphml")
    assert "Left out 1 edge of g.graphml with no direction" in words(searched)
    Path("g.graphml").unlink()
    assert searched.result.graph.directed == CHAIN.directed
    assert_reproduced(shell, searched)
    upload(searched, "paper.txt", b"Dear reader")
    assert "paper.txt" in words(searched)
    assert "Required: A → B" in words(searched)


def test_knowledge_of_a_left_out_variable_waits_for_its_return(searched):
    click(searched, "A", "B")
    press(searched, "Require A → B")
    for role, holds in (("Left out", False), ("Variables", True)):
        go(searched, DATA)
        move(searched, "A", role)
        learn(searched, "Score search")
        assert ("--required" in searched.code) == holds


@pytest.mark.parametrize(
    ("names", "place", "tiers"),
    [("D", -1, "D|A|BC"), ("D", 2, "A|BC|D"), ("A", 1, "BCA"), ("AB", None, "C")],
)
def test_a_variable_has_one_tier_and_no_tier_is_empty(names, place, tiers):
    known = Known(tiers=(("A",), ("B", "C"))).placing([*names], place)
    assert "|".join(map("".join, known.tiers)) == tiers
