"""Columns of labels as instruments, and known targets."""

import numpy as np
import pandas as pd
import pytest

import jupyter_causal as jc
from jupyter_causal.basics.notes import Notes
from jupyter_causal.tables.roles.assignment import assign_roles
from jupyter_causal.tables.roles.screens import counts_among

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


@pytest.mark.parametrize("gene", ["NT5E", "NT5E_g2", "NTRK1", "NT1-Rela"])
def test_a_glob_of_controls_leaves_a_gene_alone(gene):
    with pytest.warns(jc.CausalWarning, match=f"also matches '{gene}'"):
        found = roles(screen(["NT1", "NTg2", gene, "Rela"]), control="NT*")
    assert found.control == ["NT1", "NTg2"] and f"guide={gene}" in found.instruments


@pytest.mark.parametrize("both", ["NT1|g1", "NT1_g1", "NT1 & g1"])
def test_a_cell_with_a_control_guide_and_another_is_treated(both):
    found = roles(screen(["NT2", both]), control="NT*", targets={"g1": "Rela"})
    assert indicators(found, 2) == {"guide=g1": [0, 1]}


@pytest.mark.parametrize("kind", [object, "category"])
def test_a_blank_label_is_missing_unless_it_is_named_as_the_control(kind):
    data = screen(["ctl", " ", "Rela"]).astype({"guide": kind})
    with pytest.raises(jc.InputError, match="blank in 4 rows") as refused:
        roles(data, control="ctl")
    assert len(roles(data, control="ctl", **refused.value.remedy).frame) == 8
    assert indicators(roles(data, control=["ctl", ""]), 3) == {"guide=Rela": [0, 0, 1]}


def test_a_known_guide_is_whole_beside_another_and_in_full_width_letters():
    wide = "".join(chr(ord(letter) + 0xFEE0) for letter in "g2")
    found = roles(
        screen(["ctl", "A_+_7|g2", "A_+_7|new", wide]),
        control="ctl",
        targets={"A_+_7": "Atf3", "g2": "Rela"},
    )
    assert indicators(found, 4) == {
        "guide=A_+_7": [0, 1, 1, 0],
        "guide=g2": [0, 1, 0, 1],
        "guide=new": [0, 0, 1, 0],
    }


@pytest.mark.parametrize("control", [None, "NT*", "non-targeting"])
def test_a_guide_library_is_taken_as_it_is(control, tmp_path):
    library = pd.DataFrame(
        {
            "sequence": ["ACGT", "CCGT", "GCGT", "TCGT"],
            "gene": ["Rela", "non-targeting", "Atf3", "Stat1"],
            "id": ["g1", "NT_a", "g2", "absent"],
        }
    )
    library.to_csv(path := tmp_path / "library.csv")
    data = screen(["NT_a", "g1", "g2"])
    beside = data.assign(gene=data["guide"].map(library.set_index("id")["gene"]))
    for table, given in (
        (data, library),
        (data, path),
        (data, library.set_index("id")),
        (beside, "gene"),
    ):
        found = roles(table, control=control, targets=given)
        assert found.targets == {"guide=g1": ("Rela",), "guide=g2": ("Atf3",)}
        assert found.control == ["NT_a"] and len(found.variables) == 3


def test_counts_are_told_from_other_whole_numbers():
    rng, shape = np.random.default_rng(0), (200, 12)
    depth, means = rng.lognormal(0, 0.3, (200, 1)), rng.uniform(0.5, 3, 12)
    tables = {
        "cells": (rng.poisson(means * depth), False),
        "tissues": (rng.poisson(500 * means * depth), False),
        "logged": (np.log1p(rng.poisson(means * depth)).round(4), True),
        "ratings": (rng.integers(0, 5, shape), None),
        "measurements": (rng.normal(100 * means, 10, shape).round(), None),
        "normalised": (rng.poisson(means * depth) / depth, None),
    }
    for name, (values, logged) in tables.items():
        frame = pd.DataFrame(values).add_prefix("G")
        found = counts_among(frame, list(frame))
        assert (found and found.logged) is logged, name
