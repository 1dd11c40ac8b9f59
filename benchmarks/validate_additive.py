"""The additive test's size and power, and the comparisons of Lee, Liu, Li and Zhao (2020).

python -m benchmarks.validate_additive [part] [--runs N]
"""

from collections import Counter

import numpy as np

import jupyter_causal as jc
from benchmarks.validate_pc import QUIET, estimate, print_table, question, run_parts
from jupyter_causal.basics.seeds import stream
from jupyter_causal.engine.pc.additive.nacco import AdditiveTest
from jupyter_causal.engine.pc.additive.settings import Settings
from jupyter_causal.tables.convert.matrices import Table

# The paper's Tables 1 and 2, AF-PC: mean SHD at p = 5, 10 and 15, in three blocks of rows.
# The first two blocks are taken to be n = 100 and 300. None is not compared.
PAPER = {
    ("linear", 100): (0.98, 4.24, 10.32),
    ("linear", 300): (0.84, 4.12, 8.56),
    ("linear", 500): (0.74, 3.94, 8.08),
    ("quadratic", 100): (0.98, None, 9.74),
    ("quadratic", 300): (0.90, 3.98, 8.48),
    ("quadratic", 500): (0.80, 3.80, 7.84),
}
PAPER_RULES = {"components": None, "n_clusters": 30}


def common_causes(shape, causes=None, errors=None):
    """x and y are each the sum of shape(z) plus an error. With no z, each has its own cause."""

    def draw(rng, n, k):
        z = causes(rng, (n, k)) if causes else rng.standard_normal((n, k))
        mean = shape(z).sum(axis=1) if k else shape(rng.standard_normal((2, n)))
        noise = errors(rng, (2, n)) if errors else rng.standard_normal((2, n))
        return *(mean + noise), z

    return draw


def with_effect(effect):
    """x = z + e and y = z + effect(x) + e. Any further conditioning variables are noise."""

    def draw(rng, n, k):
        z = rng.standard_normal((n, k))
        x = z[:, 0] + rng.standard_normal(n)
        return x, z[:, 0] + effect(x) + rng.standard_normal(n), z

    return draw


def changing_spread(rng, n, k):
    z = rng.standard_normal((n, k))
    return *np.exp(z[:, 0] / 2) * rng.standard_normal((2, n)), z


def rounded(draw, parts):
    return lambda *size: [np.round(v) if j in parts else v for j, v in enumerate(draw(*size))]


def strong_causes(rng, n, k):
    """A direct effect of 0.5 beside common causes ten times as large as the errors."""
    z, (own, other) = rng.standard_normal((n, k)), rng.standard_normal((2, n))
    return 10 * z.sum(axis=1) + own, 10 * z.sum(axis=1) + 0.5 * own + other, z


def student(df):
    return lambda rng, shape: rng.standard_t(df, shape)


def rejections(draw, n, k, runs, **options):
    rng, rejected = stream(0, "additive", n, k), []
    for seed in range(runs):
        arguments = question(*draw(rng, n, k))
        result = jc.independence_test(
            *arguments, **{"test": "additive", **options}, seed=seed, **QUIET
        )
        rejected.append(result.pvalue <= 0.05)
    return estimate(rejected)


def size(runs=1000):
    """At the default settings. n = 2000 gets half the runs."""
    rows = (
        (
            name,
            n,
            *(rejections(common_causes(shape), n, k, runs // (1 + n // 2000)) for k in range(4)),
        )
        for name, shape in (("linear", np.positive), ("quadratic", np.square))
        for n in (100, 300, 2000)
    )
    print_table(["common causes", "n", *(f"given {k}" for k in range(4))], rows)


def power(runs=500):
    """At n = 300, beside the size under three quadratic common causes, for several settings."""
    settings = {
        "default": {},
        "`components=None`": {"components": None},
        "`n_clusters=30`": {"n_clusters": 30},
        "both (the paper's rules)": PAPER_RULES,
        '`inverse="ridge"`': {"inverse": "ridge"},
        '`kernel="polynomial"`': {"kernel": "polynomial"},
        "Fisher z": {"test": "fisher-z"},
    }
    designs = [
        (with_effect(lambda x: 0.2 * x**2), 1),
        (with_effect(lambda x: 0.2 * x), 1),
        (strong_causes, 3),
        (common_causes(np.square), 1),
        (common_causes(np.square), 3),
    ]

    def row(name, options):
        # The other settings only need telling apart, so they get fewer runs and permutations.
        fewer = {"n_resamples": 199} if options and "test" not in options else {}
        count = runs * 2 // 5 if fewer else runs
        return name, *(rejections(draw, 300, k, count, **options, **fewer) for draw, k in designs)

    titles = ["settings", "power, 0.2 x²", "power, 0.2 x", "power, strong causes"]
    titles += ["size, given 1", "size, given 3"]
    print_table(titles, (row(*item) for item in settings.items()))


def robustness(runs=400):
    """The size where the data are awkward or the assumptions fail, with 199 permutations."""
    designs = {
        "t(3) errors, quadratic": common_causes(np.square, errors=student(3)),
        "t(3) causes and errors, linear": common_causes(np.positive, student(3), student(3)),
        "t(3) causes, quadratic": common_causes(np.square, student(3)),
        "Cauchy causes and errors, linear": common_causes(np.positive, student(1), student(1)),
        "causes with 3 levels": common_causes(
            np.square, lambda rng, size: rng.integers(3, size=size)
        ),
        "x and y rounded to integers": rounded(common_causes(np.square), (0, 1)),
        "causes rounded to integers": rounded(common_causes(np.positive), (2,)),
        "1.5 sin(2z)": common_causes(lambda z: 1.5 * np.sin(2 * z)),
        "spread changes with z": changing_spread,
        "product of the causes": common_causes(lambda z: z.prod(axis=1, keepdims=True)),
    }
    columns = [(300, 1, runs), (300, 3, runs), (2000, 3, runs // 4)]
    rows = (
        (name, *(rejections(draw, *column, n_resamples=199) for column in columns))
        for name, draw in designs.items()
    )
    print_table(["design", *(f"n = {n}, given {k}" for n, k, _ in columns)], rows)


def distances(model, p, n, density, runs):
    """SHD from the true CPDAG of additive PC, of Fisher-z PC and of the empty graph."""
    found = []
    for seed in range(runs):
        study = jc.simulate.additive(p, n, model=model, density=density, seed=seed)
        try:
            graphs = [jc.pc(study, test=test, **QUIET).graph for test in ("additive", "fisher-z")]
        except jc.InputError:  # Squares of squares can be collinear to machine precision.
            continue
        graphs.append(jc.CausalGraph(study.graph.nodes))
        found.append([graph.compare(study.graph.to_cpdag()).shd for graph in graphs])
    return len(found), *(estimate(column, 2) for column in np.transpose(found))


def tables(runs=50):
    rows = (
        (model, n, p, paper or "not compared", *distances(model, p, n, 0.1, runs))
        for (model, n), figures in PAPER.items()
        for p, paper in zip((5, 10, 15), figures, strict=True)
    )
    print_table(["model", "n", "p", "paper", "runs", "additive", "Fisher z", "empty graph"], rows)


def large(runs=20):
    rows = ((model, *distances(model, 50, 300, 0.02, runs)) for model in ("linear", "quadratic"))
    print_table(["model", "runs", "additive", "Fisher z", "empty graph"], rows)


def sachs(runs=20):
    """Subsamples of 2000 cells on the log scale, against the consensus network's CPDAG."""
    study = jc.datasets.sachs(log=True)
    truth = study.graph.to_cpdag()
    samples = [study.data.sample(2000, random_state=stream(seed, "sachs")) for seed in range(runs)]

    def row(test):
        graphs = [
            jc.pc(sample, test=test, **QUIET).graph if test else jc.CausalGraph(truth.nodes)
            for sample in samples
        ]
        scores = [graph.compare(truth) for graph in graphs]
        return (
            test or "empty graph",
            estimate([len(graph.to_frame()) for graph in graphs], 1),
            estimate([score.shd for score in scores], 1),
            estimate([score.skeleton_precision for score in scores], 2) if test else "",
            estimate([score.skeleton_recall for score in scores], 2),
        )

    titles = ["test", "edges", "SHD", "skeleton precision", "skeleton recall"]
    print_table(titles, map(row, ("additive", "fisher-z", None)))


def early(runs=400):
    """Random questions on 2000 Sachs cells: a search's decision beside that of the full test."""
    cells, rng = jc.datasets.sachs(log=True).data, stream(0, "early")
    table = Table(tuple(cells), cells.sample(2000, random_state=rng).to_numpy())
    test = AdditiveTest.of(table, len(table.names), Settings().checked("additive"), None)
    counts = Counter()
    for _ in range(runs):
        drawn = rng.permutation(len(table.names))[: rng.integers(3, 6)]
        asked = drawn[:2].min(keepdims=True), drawn[:2].max(keepdims=True), np.sort(drawn[None, 2:])
        separated = test.decide(*asked, 0.01).separated.item()
        counts[separated, test.measure(*asked).pvalue.item() > 0.01] += 1
    rows = [(quick, counts[quick, False], counts[quick, True]) for quick in (False, True)]
    print_table(["separated in a search", "p <= 0.01 in full", "p > 0.01 in full"], rows)


if __name__ == "__main__":
    run_parts([size, power, robustness, tables, large, sachs, early], __doc__)
