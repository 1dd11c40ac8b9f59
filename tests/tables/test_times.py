import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jupyter_causal import InputError
from jupyter_causal.tables.convert.timeline import timeline

QUARTERS = pd.period_range("1999Q3", periods=30, freq="Q")
MONTHS = pd.date_range("1999-11-01", periods=30, freq="MS")
DAYS = pd.date_range("2019-12-20", periods=30)
WEEKS = pd.date_range("2020-11-02", periods=30, freq="7D")
HOURS = pd.date_range("2021-10-30 12:00", periods=30, freq="60min", tz="Europe/Paris")
ISO = WEEKS.isocalendar()
SPELLINGS = [
    ("quarter", [QUARTERS]),
    ("quarter", [QUARTERS.astype(str)]),
    ("quarter", [QUARTERS.strftime("Q%q %Y")]),
    ("quarter", [QUARTERS.strftime("%Y:%q")]),
    ("quarter", [QUARTERS.end_time]),
    ("quarter", [QUARTERS.year + (QUARTERS.quarter - 1) / 4]),
    ("quarter", [QUARTERS.year + QUARTERS.quarter / 10]),
    ("quarter", [QUARTERS.year * 10 + QUARTERS.quarter]),
    ("quarter", [QUARTERS.year * 1.0, QUARTERS.quarter * 1.0]),
    ("quarter", [QUARTERS.strftime("Q%q"), QUARTERS.year]),
    ("quarter", [QUARTERS.year, QUARTERS.quarter * 3]),
    ("month", [MONTHS.strftime("%Y-%m")]),
    ("month", [MONTHS.strftime("%YM%m")]),
    ("month", [MONTHS.strftime("%b %Y")]),
    ("month", [MONTHS.strftime("%b-%y")]),
    ("month", [MONTHS.strftime("%d/%m/%Y")]),
    ("month", [MONTHS.strftime("%m/%d/%Y")]),
    ("month", [MONTHS.year * 100 + MONTHS.month]),
    ("month", [MONTHS.year + MONTHS.month / 100]),
    ("month", [np.round(MONTHS.year + (MONTHS.month - 1) / 12, 3)]),
    ("month", [MONTHS.year, MONTHS.strftime("%B")]),
    ("month", [MONTHS + pd.offsets.BMonthEnd()]),
    ("week", [WEEKS + pd.to_timedelta(np.arange(30) % 7 // 6, "D")]),
    ("week", [WEEKS.strftime("%G-W%V")]),
    ("week", [ISO["year"].to_numpy(int), ISO["week"].to_numpy(int)]),
    ("day", [DAYS.date]),
    ("day", [DAYS.strftime("%d.%m.%Y")]),
    ("day", [DAYS.strftime("%Y%m%d").astype(int)]),
    ("day", [DAYS.year, DAYS.month, DAYS.day]),
    ("weekday", [pd.bdate_range("2020-01-01", periods=30)]),
    ("hour", [HOURS]),
    ("hour", [HOURS.astype(str)]),
    ("hour", [HOURS.tz_convert(None).date, HOURS.tz_convert(None).strftime("%H:%M")]),
    ("step", [1900 + 5 * np.arange(30)]),
    ("step", [np.arange(30) / 10 + np.sin(np.arange(30)) / 100]),
    ("step", [[f"wave {at}" for at in range(30)]]),
    (
        "step",
        [pd.Categorical.from_codes(range(30), [a + b for a in "zyx" for b in "qwertyuiop"], True)],
    ),
]


@pytest.mark.parametrize(("unit", "columns"), SPELLINGS)
def test_every_spelling_gives_the_same_steps_and_sees_the_gap(unit, columns):
    rows = np.random.default_rng(0).permutation(np.delete(np.arange(30), 17))
    line = timeline(pd.DataFrame(dict(enumerate(columns))).iloc[rows])
    assert line.steps.tolist() == rows[line.order].tolist() == sorted(rows)
    assert (line.unit, line.count_gaps()) == (unit, 1)


@given(st.sets(st.tuples(st.integers(0, 2), st.integers(0, 12)), max_size=12))
def test_depth_counts_the_unbroken_steps_before_a_row_of_its_own_group(left_out):
    cells = [(g, t) for t in range(13) for g in range(3) if (g, t) not in left_out]
    groups, times = np.transpose(cells)
    line = timeline(pd.DataFrame({"year": 1990 + times}), groups)
    for row, depth in zip(line.order, line.depth(), strict=True):
        group, time = cells[row]
        assert all((group, time - back) in cells for back in range(depth + 1))
        assert (group, time - depth - 1) not in cells


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ([2001, 2002, 2002, 2003], "repeated times: 2002. For a panel"),
        ([*range(0, 100, 10), 41], "not evenly spaced: the rows at 41"),
        (["soon", "later"], "such as 'soon' and 'later'"),
        (["2020Q1", "2020Q5"], "cannot all be read"),
        (["2020-01-01", "2020-13-45"], "cannot all be read"),
        ([1, 2, np.inf], "infinite"),
    ],
)
def test_times_that_give_no_steps_are_named(values, message):
    with pytest.raises(InputError, match=message):
        timeline(pd.DataFrame({"when": values}))
