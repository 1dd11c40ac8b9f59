"""Two tables are joined rightly, or refused with advice that leads to the right join."""

import numpy as np
import pandas as pd
import pytest

import jupyter_causal as jc
from jupyter_causal.basics.notes import Notes
from jupyter_causal.tables.roles.assignment import assign_roles, observed_roles

pytestmark = pytest.mark.filterwarnings("ignore::jupyter_causal.basics.errors.CausalWarning")

N = 40
RNG = np.random.default_rng(0)
SNPS = pd.DataFrame(RNG.integers(0, 3, (N, 2)), columns=["rs1", "rs2"])
# The whole part of a gene is its SNP, which shows whether rows were paired rightly.
GENES = pd.DataFrame(SNPS.to_numpy() + RNG.random((N, 2)), columns=["A", "B"])
NAMES = [f"S{i}" for i in range(N)]


def joined(data, instruments, missing="error", rows=N):
    roles = assign_roles(data, instruments, None, None, missing, Notes())
    assert (roles.variables, roles.instruments) == (["A", "B"], ["rs1", "rs2"])
    assert len(roles.frame) == rows
    return (roles.frame["A"] // 1 == roles.frame["rs1"]).all()


def refusal(data, instruments):
    with pytest.raises(jc.InputError) as caught:
        joined(data, instruments)
    return caught.value


def shuffled(frame):
    return frame.sample(frac=1, random_state=1).reset_index(drop=True)


def led_by(frame, **ids):
    return pd.concat([pd.DataFrame(ids), frame], axis=1)


@pytest.mark.parametrize(
    "ids",
    [
        {"id": NAMES},
        {"mouse": np.arange(N) + 1001},
        {"mouse": np.arange(N) + 1001.0},
        {"firm": np.arange(N) // 4, "year": 2000 + np.arange(N) % 4},
    ],
    ids=["text", "integers", "floats", "two columns"],
)
def test_shared_ids_are_to_be_the_index(ids):
    data, snps = led_by(GENES, **ids), shuffled(led_by(SNPS, **ids))
    message = str(refusal(data, snps))
    assert f".set_index({list(ids)!r}) on both" in message
    assert "ename" not in message
    assert joined(data.set_index(list(ids)), snps.set_index(list(ids)))


def test_shared_ids_in_files(tmp_path):
    paths = tmp_path / "genes.csv", tmp_path / "snps.csv"
    GENES.assign(tag=np.arange(N) * 7).to_csv(paths[0], index=False)
    shuffled(SNPS.assign(tag=np.arange(N) * 7)).to_csv(paths[1], index=False)
    assert "read the files with index='tag'" in str(refusal(*paths))
    assert joined(*(jc.read_table(path, index="tag") for path in paths))


def test_ids_that_repeat_are_to_be_merged():
    data = pd.concat([GENES.assign(id=NAMES)] * 2, ignore_index=True)
    snps = shuffled(SNPS.assign(id=NAMES))
    assert "data.merge(instruments, on=['id'])" in str(refusal(data, snps))
    assert joined(data.merge(snps, on=["id"]).drop(columns="id"), "rs*", rows=2 * N)
    data, snps = data.set_index("id"), snps.set_index("id")
    assert "data.join(instruments)" in str(refusal(data, snps))
    assert joined(data.join(snps), "rs*", rows=2 * N)


def test_samples_in_the_columns_of_both_are_to_be_transposed():
    data, snps = GENES.set_axis(NAMES).T, SNPS.set_axis(NAMES).iloc[::-1].T
    for pair in (data, snps), (data.reset_index(), snps.reset_index()):
        message = str(refusal(*pair))
        assert "transpose both" in message
        assert "ename" not in message
    assert joined(data.T, snps.T)


def test_samples_in_the_columns_of_one_table_draw_a_note():
    table = pd.DataFrame(RNG.normal(size=(3, N)), ["g1", "g2", "g3"], NAMES)
    observed_roles(table, notes := Notes())
    assert [note.code for note in notes.fields()["notes"]] == ["samples-in-columns"]
    observed_roles(table.T, notes := Notes())
    assert not notes.fields()["notes"]
    observed_roles(table.reset_index(), notes := Notes(), variables="S*")
    assert ".set_index('index').T" in " ".join(notes)


def test_copies_are_to_be_dropped_and_other_measurements_renamed():
    sex = RNG.integers(0, 2, N)
    assert "Drop them from instruments" in str(refusal(GENES.assign(sex=sex), SNPS.assign(sex=sex)))
    assert "rename them" in str(refusal(GENES, SNPS.set_axis(["A", "B"], axis=1)))


@pytest.mark.parametrize(
    ("families", "people"),
    [(0, np.arange(N) + 1001), (np.arange(N), np.arange(N)), (np.arange(N) // 4, np.arange(N) % 4)],
    ids=["no families", "families of one", "numbered within families"],
)
def test_plink_ids_match_rows_and_are_no_variables(families, people):
    data, snps = (led_by(table, FID=families, IID=people) for table in (GENES, SNPS))
    assert joined(shuffled(data), snps)
    assert joined(data.sample(frac=1, random_state=0), snps)
    assert joined(data.join(SNPS), "rs*")
    assert joined(data, SNPS)
    if len(set(people)) == N:
        assert joined(shuffled(data), SNPS.set_axis(people.astype(str)))


def test_ids_in_a_column_of_one_table_are_not_overruled_by_position():
    data, snps = shuffled(GENES.assign(id=NAMES)), SNPS.set_axis(NAMES)
    assert "Use .set_index('id') on data" in str(refusal(data, snps))
    assert joined(data.set_index("id"), snps)


def test_ids_that_are_spelt_differently_are_shown_and_never_dropped():
    snps = SNPS.set_axis([name.lower() for name in NAMES])
    message = str(refusal(GENES.set_axis(NAMES), snps))
    assert "'S0'" in message
    assert "'s0'" in message
    assert "position" not in message
    assert joined(GENES.set_axis(np.arange(N) + 1.0), SNPS.set_axis(np.arange(N) + 1).iloc[::-1])


def test_tables_that_share_most_ids_have_a_remedy():
    data, snps = GENES.set_axis(NAMES), SNPS.set_axis(NAMES).iloc[:4:-1]
    assert joined(data, snps, **refusal(data, snps).remedy, rows=N - 5)
