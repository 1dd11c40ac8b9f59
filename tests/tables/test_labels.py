"""Columns of labels as instruments, and known targets."""

import numpy as np
import pandas as pd
import pytest

import jupyter_causal as jc
from jupyter_causal.basics.notes import Notes
from jupyter_causal.tables.roles.assignment import assign_roles

pytestmark = pytest.mark.filterwarnings("ignore::jupyter_causal.basics.errors.CausalWarning")


def screen(labels, repeats=4):
    values = np.random.default_rng(0).normal(size=(len(labels) * repeats, 3))
    return pd.DataFrame(values, columns=["Atf3", "Rela", "Stat1"]).assign(guide=labels * repeats)


def roles(data, instruments="guide", missing="error", notes=None, variables=None, **options):
    return assign_roles(data, instruments, variables, None, missing, notes or Notes(), **options)


def indicators(found, rows):
    return found.frame[found.instruments].head(rows).to_dict("list")


def test_a_label_is_not_the_variable_of_its_name():
    data, notes = screen(["ctl", "Rela", "Atf3"]), Notes()
    found = roles(data, notes=notes, control="ctl", targets="labels")
    assert indicators(found, 3) == {"guide=Atf3": [0, 0, 1], "guide=Rela": [0, 1, 0]}
    assert found.targets == {"guide=Atf3": ("Atf3",), "guide=Rela": ("Rela",)}
    assert found.frame["Rela"].equals(data["Rela"])
    assert not list(notes)


@pytest.mark.parametrize(
    "both", ["Atf3+Rela", "Rela, Atf3", "Atf3;Rela", "Atf3|Rela", "Atf3_Rela", ("Atf3", "Rela")]
)
def test_a_row_may_carry_two_labels(both):
    found = roles(
        screen(["ctl", "Rela+ctl" if isinstance(both, str) else "Rela", both]),
        control="ctl",
        targets="labels",
    )
    assert indicators(found, 3) == {"guide=Atf3": [0, 0, 1], "guide=Rela": [0, 1, 1]}


def test_a_label_that_means_something_is_not_split():
    data = screen(["ctl", "a", "a+b", "CD4+", "Bonn, DE"])
    found = roles(data, control="ctl", targets={"a+b": "Rela"})
    assert sorted(found.labels.values()) == ["Bonn, DE", "CD4+", "a", "a+b"]


def test_guides_share_a_target_and_controls_may_be_many():
    data = screen(["NT1", "NT2", "g1", "g2", "g3"])
    found = roles(data, control="NT*", targets={"g1": "Rela", "guide=g2": "Rela"})
    assert found.control == ["NT1", "NT2"]
    assert found.instruments == ["guide=g1", "guide=g2", "guide=g3"]
    assert found.targets == {"guide=g1": ("Rela",), "guide=g2": ("Rela",)}


def test_with_no_control_every_label_is_kept_unless_one_reads_as_a_control():
    assert len(roles(screen(["Atf3", "Rela", "Stat1"], 1), targets="labels").instruments) == 3
    with pytest.warns(jc.CausalWarning, match="with no control"):
        assert len(roles(screen(["a", "b", "c"])).instruments) == 3
    with pytest.warns(jc.CausalWarning, match="'WT' taken for the control"):
        assert roles(screen(["WT", "b", "c"])).instruments == ["guide=b", "guide=c"]


def test_numbers_are_labels_when_there_is_a_control():
    data = screen([0, 1, 7, None])
    found = roles(data, missing="impute", control=0, targets={7: "Rela"})
    assert (len(found.frame), found.imputed) == (12, 0)
    assert found.targets == {"guide=7": ("Rela",)}


@pytest.mark.parametrize("form", [pd.Series, list, np.array, pd.Categorical])
def test_labels_may_come_apart_from_the_table(form):
    data = screen(["ctl", "Rela", "Atf3"])
    found = roles(data.iloc[:, :3], form(data["guide"].tolist()), control="ctl", targets="labels")
    assert found.compact(found.instruments)[:3].tolist() == [[0, 0], [0, 1], [1, 0]]


@pytest.mark.parametrize(
    "text",
    [
        "snp,gene\nrs1,Atf3\nrs1,Rela\nrs2,Rela\n",
        "gene,snp\nAtf3,rs1\nRela,rs1\nRela,rs2\nStat1,\n",
        "rs1,Atf3\nrs1,Rela\nrs2,Rela\n",
    ],
)
def test_targets_from_a_table_in_either_order(text, tmp_path):
    data = screen([0, 1, 2]).rename(columns={"guide": "rs1"}).eval("rs2 = rs1\nrs3 = rs1")
    (path := tmp_path / "targets.csv").write_text(text)
    expected = {"rs1": ("Atf3", "Rela"), "rs2": ("Rela",)}
    for given in (path, str(path), pd.read_csv(path), expected):
        assert roles(data, "rs*", targets=given).targets == expected


@pytest.mark.parametrize(
    ("labels", "options", "message"),
    [
        (["ctl", "g1"], {"targets": {"g1": "Relb"}}, "no variable named 'Relb'.*mean 'Rela'"),
        (["Ctrl", "g1"], {}, "control: no row of 'guide' has the label 'ctl'.*mean 'Ctrl'"),
        (["ctl", "g1"], {"targets": {"g9": "Rela"}}, "no row has the label 'g9'"),
        (["ctl", "Stta1"], {"targets": "labels"}, "'Stta1'. Did you mean 'Stat1'"),
        (["ctl", "Rela+Stta1"], {"targets": "labels"}, "named 'Stta1'"),
        (["wt", "Rela"], {"targets": "labels", "control": None}, "'wt' marks untreated rows"),
        (["ctl", "g1"], {"targets": {"ctl": "Rela"}}, "'ctl' is the control"),
        (["ctl", "g1"], {"targets": {"Rela": "g1"}}, "instrument comes first"),
        (["ctl", "g1"], {"targets": "label"}, "Did you mean 'labels'"),
        (["ctl", "ctl"], {}, "leaves no intervention"),
        (["ctl", None, "g1"], {}, "Missing values .* 'guide'"),
        ([0, 1], {"targets": "labels", "control": None}, "needs a column of labels"),
        (["ctl", "Rela"], {"targets": "labels", "variables": "*t*"}, "not among the variables"),
    ],
)
def test_mistakes_are_named(labels, options, message):
    with pytest.raises(jc.InputError, match=message):
        roles(screen(labels), **{"control": "ctl", **options})


def test_labels_spelt_almost_alike_are_named():
    with pytest.warns(jc.CausalWarning, match="almost alike.*'KO1' and 'ko1'"):
        roles(screen(["ctl", "ko1", "KO1", "ko2"]), control="ctl")
    with pytest.warns(jc.CausalWarning, match="almost alike.*'contrl' and 'control'"):
        roles(screen(["control", "contrl", "ko1"]), control="control")


def test_a_category_with_no_rows_is_named():
    data = screen(["ctl", "Rela", "Atf3"]).astype({"guide": "category"}).query("guide != 'Atf3'")
    with pytest.warns(jc.CausalWarning, match="No row of 'guide' has the label 'Atf3'"):
        assert roles(data, control="ctl", targets="labels").instruments == ["guide=Rela"]
