import subprocess
import sys

import pandas as pd
import pytest
from IPython.core.completer import provisionalcompleter
from IPython.core.error import UsageError
from pandas.testing import assert_frame_equal

import jupyter_causal as jc
from jupyter_causal.magics.commands import SUBCOMMANDS


def run(shell, cell):
    outcome = shell.run_cell(cell)
    outcome.raise_error()
    return outcome.result


def test_a_line_returns_what_the_function_returns(shell, tmp_path):
    df, fit = shell.user_ns["df"], shell.user_ns["fit"]
    df.to_csv(tmp_path / "my data.csv", index=False)
    run(shell, f'again = %causal peel "{tmp_path}/my data.csv" --instruments "X*"')
    assert_frame_equal(shell.user_ns["again"].effects, fit.effects)
    run(
        shell,
        'm = 50\nt = %causal edge-test fit Y2 -> "p44/42", Y2->"my {gene}" --n-resamples {m * 2}',
    )
    expected = jc.edge_test(fit, [("Y2", "p44/42"), ("Y2", "my {gene}")], n_resamples=100)
    assert (shell.user_ns["t"].null == expected.null).all()


@pytest.mark.filterwarnings("ignore::jupyter_causal.CausalWarning")
@pytest.mark.parametrize(
    "line",
    [
        "check df --instruments X*",
        "peel-glm df X*",
        "pathway-test fit Y1 -> Y2",
        "edge-table fit --method asymptotic",
        "pc df --required Y1 -> Y2 --tiers X1 X2, Y1 --no-progress",
        "independence-test df Y2 p44/42 --given Y1",
        "joint-ida df --interventions Y1 X2 --outcome Y2 --parents Y1=X1, X2=",
        "joint-ida df Y1 Y2 --search score --n-resamples 3 --transform normal-scores",
        "effect-screen df Y2 --size 2",
        "score-search df --factors auto --penalty 1.5 --covariates X1",
        "stability df peel --instruments X* --refine False --n-resamples 2",
        "check-graph df fit.graph --test spearman",
        "total-effects df X1 X2 X1=Y1 X2=Y2",
        "regression-test df Y2 Y1 --n-resamples 200",
        "ordering-test df Y1 Y2 --n-resamples 200",
        "ordering-set df --variables Y1 Y2 --n-resamples 200",
        "effect-interval df Y1 -> Y2 --variables Y1 Y2 --n-resamples 200",
        "compare fit fit.graph",
    ],
)
def test_every_analysis_runs_and_shows(shell, capsys, line):
    result = run(shell, f"%causal {line}")
    assert len(result.to_frame())
    assert repr(result) in capsys.readouterr().out


def test_a_saved_fit_can_be_tested_by_its_path(shell, tmp_path):
    shell.user_ns["fit"].save(tmp_path / "fit.jc")
    assert run(shell, f'%causal edge-test "{tmp_path}/fit.jc" Y1 -> Y2').pvalue == 1 / 1001


def test_a_cell_assigns_line_by_line_and_returns_the_last(shell):
    result = run(
        shell, "%%causal\nf = peel df X*\n\n# now the test\nedge-test f Y2 -> Y1  # backwards"
    )
    assert not result.testable
    assert shell.user_ns["f"].graph == shell.user_ns["fit"].graph
    with pytest.raises(UsageError, match="line 3: .*'Y9'"):
        shell.run_cell_magic("causal", "", "g = peel df X*\nedge-test g Y1 -> Y9")


def test_a_functions_own_variables_are_found(shell):
    cell = "def f(table):\n    result = %causal peel table X*\n    return result.n\nf(df.head(99))"
    assert run(shell, cell) == 99


def test_config_sets_defaults_and_a_line_overrides_them(shell):
    run(shell, "%config CausalMagics.n_resamples = 40")
    assert run(shell, "%causal edge-test fit Y1 -> Y2").n_used == 40
    assert run(shell, "%causal edge-test fit Y1 -> Y2 --n-resamples=60").n_used == 60
    assert run(shell, "%causal peel df X*").n == 300
    assert run(shell, "%causal joint-ida df Y1 Y2 --parents Y1=").resampled is None


@pytest.mark.filterwarnings("ignore::jupyter_causal.CausalWarning")
def test_targets_and_knowledge_come_from_files(shell, tmp_path):
    (tmp_path / "targets.csv").write_text("instrument,variable\nX1,Y1\nX2,Y2\n")
    (tmp_path / "tiers.txt").write_text("/knowledge\naddtemporal\n1 Y2\n2 Y1\n")
    shell.push({"folder": tmp_path})
    screen = run(shell, "%causal total-effects df X1 X2 --targets {folder}/targets.csv")
    assert ("Y1", "Y2") in screen.graph.directed
    for method in "pc", "score-search":
        found = run(shell, f"%causal {method} df --variables Y1 Y2 --tiers {{folder}}/tiers.txt")
        assert found.graph.directed == [("Y2", "Y1")]


def test_a_readers_warning_shows_every_time_the_line_runs(tmp_path):
    rows = "".join(f"{i}.5,{i * i % 7}\n" for i in range(9))
    (tmp_path / "t.csv").write_text(f"a,b\n{rows}Total,3\n")
    script = "%load_ext jupyter_causal\n" + "df = %causal read-table t.csv\n" * 3
    command = [sys.executable, "-m", "IPython", "--simple-prompt", f"--ipython-dir={tmp_path}"]
    done = subprocess.run(command, input=script, capture_output=True, text=True, cwd=tmp_path)
    assert done.stderr.count("left out line") == 3


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("pele df", "Did you mean 'peel'"),
        ("peel dff X*", "Did you mean 'df'"),
        ("peel df --instrument X*", "Did you mean '--instruments'"),
        ("peel df", "needs instruments"),
        ("peel df X* --tuning", "--tuning needs a value"),
        ("peel df X* --seed one", "seed must be a whole number"),
        ("peel df X* --seed 1 --seed 2", "twice"),
        ('peel df "X*', "not closed"),
        ("peel df {nothing}", "NameError"),
        ("peel missing.csv X*", "missing.csv"),
        ('pc "{df}/t.csv"', "write {folder}/file.csv"),
        ("pc {nothing}/t.csv", "NameError"),
        ("stability df pc --alpah 0.1", "Did you mean '--alpha'"),
        ("stability df --alpha 0.1", "name a method"),
        ("stability df peel", "needs instruments"),
        ("pc df extra", "did not expect 'extra'"),
        ("edge-test fit Y1 Y2", "A -> B"),
        ("edge-test fit Y1 -> y2", "Did you mean 'Y2'"),
        ("edge-test df Y1 -> Y2", "result of peel"),
    ],
)
def test_a_mistake_is_one_line_with_no_traceback(shell, capsys, line, message):
    assert isinstance(shell.run_cell(f"%causal {line}").error_in_exec, UsageError)
    printed = capsys.readouterr()
    assert message in printed.err
    assert len((printed.out + printed.err).splitlines()) == 1


def test_help_lists_every_subcommand_and_option(shell, capsys):
    run(shell, "%causal")
    listing = capsys.readouterr().out
    assert all(f"  {name} " in listing for name in SUBCOMMANDS)
    run(shell, "%causal peel --help")
    assert "--tuning ebic|cv  (default: ebic)" in capsys.readouterr().out
    run(shell, "%causal stability df pc --help")
    assert "--max-depth" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("text", "completed"),
    [
        ("%causal path", "%causal pathway-test"),
        ("f = %causal peel df --inst", "f = %causal peel df --instruments"),
        ("%causal peel df --tuning c", "%causal peel df --tuning cv"),
        ("%causal edge-test fit Y1 -> p4", "%causal edge-test fit Y1 -> p44/42"),
        ('%causal pc df --variables "my ', '%causal pc df --variables "my {gene}"'),
        ("%causal stability df sc", "%causal stability df score-search"),
        ("%causal stability df pc --max-d", "%causal stability df pc --max-depth"),
        ("%causal stability df peel --tuning c", "%causal stability df peel --tuning cv"),
        ("%causal peel df X* --targets la", "%causal peel df X* --targets labels"),
        ("%causal peel df X* --refine F", "%causal peel df X* --refine False"),
        ("%causal peel df X* --factors a", "%causal peel df X* --factors auto"),
        ("%causal pc df --transform n", "%causal pc df --transform normal-scores"),
        ("%causal peel cells guide --control mo", "%causal peel cells guide --control mock"),
        ("%%causal\nt = edge-ta", "%%causal\nt = edge-table"),
    ],
)
def test_tab_completes(shell, text, completed):
    shell.push({"cells": pd.DataFrame({"more": [1, 2], "guide": ["mock", "A"]})})
    with provisionalcompleter():
        found = [text[: c.start] + c.text for c in shell.Completer.completions(text, len(text))]
    assert found == [completed]


@pytest.mark.parametrize(
    ("text", "completed"),
    [
        ("%causal pc ru", "%causal pc runs/"),
        ("%causal pc runs/ge", "%causal pc runs/genes.csv"),
        ("%causal pc runs/my", '%causal pc "runs/my data.csv"'),
        ('%causal pc "runs/my d', '%causal pc "runs/my data.csv"'),
        ("%causal pc old", '%causal pc "old runs/'),
        ("%causal peel df --instruments runs/g", "%causal peel df --instruments runs/genes.csv"),
    ],
)
def test_tab_completes_paths(shell, tmp_path, monkeypatch, text, completed):
    monkeypatch.chdir(tmp_path)
    for folder in "runs", "old runs":
        (tmp_path / folder).mkdir()
    for name in "genes.csv", "my data.csv":
        (tmp_path / "runs" / name).touch()
    with provisionalcompleter():
        found = [text[: c.start] + c.text for c in shell.Completer.completions(text, len(text))]
    assert found == [completed]


def test_a_question_mark_asks_for_help_or_ends_a_glob(shell, capsys):
    run(shell, "%causal peel --help")
    usage = capsys.readouterr().out
    for cell in "%causal peel?", "fit = %causal peel ??", "%%causal\npeel?":
        run(shell, cell)
        assert capsys.readouterr().out == usage
    run(shell, "again = %causal peel df --instruments X?")
    assert_frame_equal(shell.user_ns["again"].effects, shell.user_ns["fit"].effects)


def test_an_interrupt_stops_the_cell_with_one_line(shell, capsys):
    def interrupt(progress):
        raise KeyboardInterrupt

    shell.push({"interrupt": interrupt})
    outcome = shell.run_cell("%causal peel df X* --progress {interrupt}\nprint('went on')")
    assert isinstance(outcome.error_in_exec, KeyboardInterrupt)
    assert capsys.readouterr().out == "KeyboardInterrupt: the analysis was stopped.\n"


def test_terminal_ipython_prints_text_and_each_warning_once(tmp_path):
    script = (
        "import sys\n%load_ext jupyter_causal\nprint('heavy:', 'numba' in sys.modules)\n"
        "import jupyter_causal as jc\ndf = jc.simulate.peeling(4, 2, graph='hub').data\n"
        "%causal peel df X*\nquiet = %causal peel df X1\n"
    )
    command = [sys.executable, "-m", "IPython", "--simple-prompt", f"--ipython-dir={tmp_path}"]
    done = subprocess.run(command, input=script, capture_output=True, text=True, check=True)
    assert "heavy: False" in done.stdout
    assert "Arrows, strongest first" in done.stdout
    assert "See .notes for details." in " ".join(done.stdout.split())
    assert "fewer instruments (2)" not in done.stderr
    assert "fewer instruments (1)" in done.stderr
