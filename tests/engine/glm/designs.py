"""Networks that the paper's simulator does not make, for tests and validation."""

import itertools

import numpy as np
import pandas as pd
from scipy.special import expit, softmax

import jupyter_causal as jc


def instruments(rng, n, q):
    return pd.DataFrame(rng.standard_normal((n, q)), columns=[f"X{j + 1}" for j in range(q)])


def genes_and_disease(seed, n=712, genes=38, own_snps=True):
    """The shape of the paper's Section 6: genes with two SNPs each, and a yes/no status.

    Genes form chains of three. G2 and G4 act on the disease, and one hidden cause acts on all.
    """
    rng = np.random.default_rng(seed)
    snps = rng.binomial(2, 0.3, (n, 2 * genes + 2 * own_snps))
    pushes, hidden = (snps[:, ::2] + snps[:, 1::2] - 1.2).T, rng.standard_normal(n)
    columns, edges = {}, [("G2", "disease"), ("G4", "disease")]
    for j in range(genes):
        columns[f"G{j + 1}"] = 0.8 * pushes[j] + 0.5 * hidden + 0.7 * rng.standard_normal(n)
        if j % 3:
            columns[f"G{j + 1}"] += 0.6 * columns[f"G{j}"]
            edges.append((f"G{j}", f"G{j + 1}"))
    odds = 0.6 + columns["G2"] - columns["G4"] + 0.5 * hidden + own_snps * pushes[-1]
    columns["disease"] = np.where(rng.random(n) < expit(odds), "yes", "no")
    table = pd.DataFrame(columns).join(pd.DataFrame(snps).add_prefix("snp"))
    return table, jc.CausalGraph(list(columns), edges)


def every_family(seed, n=3000):
    """level -> smoker -> kind -> visits -> doses, with no confounder."""
    rng = np.random.default_rng(seed)
    x = instruments(rng, n, 5)
    level = 50 + 10 * (x.X1 + 0.5 * rng.standard_normal(n))
    smoker = rng.random(n) < expit(0.1 * (level - 50) + 1.5 * x.X2)
    logits = [0 * level, -1.5 + 2 * smoker + 1.5 * x.X3, -0.5 - smoker - 1.5 * x.X3]
    kind = (rng.random(n) > softmax(logits, axis=0).cumsum(axis=0)).sum(axis=0)
    visits = rng.poisson(np.exp(1 + 0.5 * (kind == 1) - 0.5 * (kind == 2) + 0.4 * x.X4))
    doses = rng.binomial(8, expit(-1 + 0.2 * visits + 0.7 * x.X5))
    columns = {"level": level, "smoker": smoker, "kind": np.array(list("abc"))[kind]}
    table = pd.DataFrame(columns | {"visits": visits, "doses": doses})
    names = list(table)
    return table.join(x), jc.CausalGraph(names, itertools.pairwise(names))


def no_edges(seed, kind, p=20, n=500):
    """Every variable has its instrument and no parent, so each edge found is false."""
    rng = np.random.default_rng(seed)
    x, noise = instruments(rng, n, p), rng.standard_normal((n, p))
    subject = np.arange(n) // 5
    if kind == "subjects":
        x, noise = x.iloc[subject].reset_index(drop=True), noise[subject]
    hidden = {
        "independent": 0 * noise,
        "one confounder": 2 * noise[:, :1],
        "confounded pairs": 2 * noise[:, np.arange(p) // 2],
    }.get(kind, noise)
    if kind == "overdispersed counts":
        y = rng.poisson(np.exp(2 + 0.7 * x + hidden))
    elif kind == "subjects":
        y = x + hidden + 0.5 * rng.standard_normal((n, p))
    else:
        y = rng.random((n, p)) < expit(2 * x + hidden)
    y = pd.DataFrame(np.asarray(y), columns=[f"Y{j + 1}" for j in range(p)])
    return y.join(x).assign(subject=subject)


def pairs_by_kind(graph):
    """The edges of a DAG, and the ordered pairs that are none, by how their ends are related."""
    names = np.array(graph.nodes)
    edge = graph.to_adjacency().to_numpy() != 0
    line = np.linalg.matrix_power(edge | np.eye(len(names), dtype=bool), len(names))
    kinds = {
        "edge": edge,
        "backwards": edge.T,
        "grandparent": edge @ edge & ~edge,
        "sibling": edge.T @ edge & ~(edge | edge.T | np.eye(len(names), dtype=bool)),
        "unrelated": ~(line.T @ line),
    }
    return {kind: list(map(tuple, names[np.argwhere(of)].tolist())) for kind, of in kinds.items()}


def genetics(family, seed, **design):
    """`simulate.genetics` in any family, and its table.

    With noise or feedback the network runs among hidden levels, and each variable is a reading of
    one: whether it is above its mean, or a Poisson count whose log mean it is.
    """
    if family == "gaussian" or not {"noise", "feedback"} & set(design):
        truth = jc.simulate.genetics(family=family, seed=seed, **design)
        return truth, truth.data
    truth = jc.simulate.genetics(seed=seed, **design)
    levels = truth.data[truth.graph.nodes]
    levels = (levels - levels.mean()) / levels.std()
    if family == "poisson":
        levels[:] = np.random.default_rng(seed).poisson(10 * np.exp(0.6 * levels))
    return truth, truth.data.assign(**(levels > 0 if family == "bernoulli" else levels))
