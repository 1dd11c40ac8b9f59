"""Screens that break a linear Gaussian model, to validate and time total_effects."""

import numpy as np
import pandas as pd
from scipy import sparse

import jupyter_causal as jc
from jupyter_causal.basics.seeds import stream

NOISES = {
    "normal": lambda rng, shape: rng.standard_normal(shape),
    "t(3)": lambda rng, shape: rng.standard_t(3, shape),
    "lognormal": lambda rng, shape: rng.lognormal(0, 1, shape),
    "counts": lambda rng, shape: rng.poisson(
        rng.gamma(1, np.exp(rng.uniform(np.log(0.02), np.log(20), shape[1])), shape)
    ).astype(float),
}


def null_screen(rng, noise, rows, controls, labels=50, p=200, noisy=0.0):
    """Each label lowers its own gene and nothing else. The share `noisy` triples all noise."""
    label = np.repeat(np.arange(labels + 1), [rows] * labels + [controls])
    values = NOISES[noise](rng, (len(label), p))
    values[label < noisy * labels] *= 3
    treated = np.flatnonzero(label < labels)
    values[treated, label[treated]] -= 8 * values.std(axis=0)[label[treated]]
    genes = [f"G{j + 1}" for j in range(p)]
    return pd.DataFrame(values, columns=genes).assign(
        target=np.array([*genes[:labels], "control"])[label]
    )


def kinetic_screen(seed, p=100, doses=(0.0, 0.5)):
    """Noisy steady states of Hill kinetics, with hubs and loops: a row for each gene and dose.

    Returns the table and the true edges.
    """
    rng = stream(seed, "kinetic screen")
    chance = np.minimum(rng.pareto(1.2, p), 20) * (rng.random(p) < 0.45)
    rank = np.argsort(np.argsort(-chance * rng.lognormal(0, 1, p)))
    odds = chance[:, None] * np.where(rank[:, None] < rank, 1, 0.15) * ~np.eye(p, dtype=bool)
    cause, effect = np.nonzero(rng.random((p, p)) < 2 * p * odds / odds.sum())
    represses, power = rng.random(len(cause)) < 0.45, rng.uniform(1, 4, len(cause))
    half, leak = rng.uniform(0.1, 0.8, len(cause)), rng.uniform(0.02, 0.5, len(cause))
    into = np.eye(p)[effect]
    dose = np.ones((len(doses) * p, p))
    target = np.tile(np.arange(p), len(doses))
    dose[np.arange(len(dose)), target] = np.repeat(doses, p)
    top = rng.uniform(0.4, 1, p) * dose * rng.lognormal(0, 0.06, dose.shape)
    level = top / 2
    for _ in range(60):
        bound = 1 / (1 + (half / np.maximum(level[:, cause], 1e-9)) ** power)
        drive = leak + (1 - leak) * np.where(represses, 1 - bound, bound)
        level += 0.4 * (top * np.exp(np.log(drive) @ into) - level)
    seen = level * rng.lognormal(0, 0.08, dose.shape) + rng.normal(0, 0.02, dose.shape)
    genes = np.array([f"G{j + 1}" for j in range(p)])
    table = pd.DataFrame(np.maximum(seen, 0), columns=genes).assign(target=genes[target])
    return table, set(zip(genes[cause], genes[effect], strict=True))


def linked_genetics(seed, p=40, n=300, linkage=0.7):
    """A network with hidden factors, in which each gene's marker is linked to the next gene's.

    Returns the table, the targets and the screen that holds the truth.
    """
    rng = stream(seed, "linked genetics")
    truth = jc.simulate.screen(p, 1, controls=n, factors=3, loops=2, seed=seed)
    genes = truth.data[truth.data["target"] == "control"].drop(columns="target")
    crossovers = rng.random((n, p)) < np.r_[0.5, np.full(p - 1, (1 - linkage) / 2)]
    markers = pd.DataFrame(crossovers.cumsum(axis=1) % 2, genes.index).add_prefix("m")
    genes += 1.5 * markers.to_numpy() @ np.linalg.inv(np.eye(p) - truth.effects.to_numpy())
    return genes.join(markers), dict(zip(markers, genes, strict=True)), truth


def sparse_screen(cells, targets, genes, expressed=0.15):
    """Sparse counts, about a tenth not zero, and their labels. A target lowers ten other genes.

    `expressed` is added to the targets' mean counts.
    """
    rng = stream(0, "sparse screen")
    label = np.where(rng.random(cells) < 0.05, targets, rng.integers(targets, size=cells))
    means = np.minimum(rng.lognormal(-3.2, 1.5, genes), 10)
    means[:targets] += expressed
    depth = rng.lognormal(0, 0.3, cells)
    columns = []
    for gene in range(genes):
        factor = np.ones(targets + 1)
        factor[rng.integers(targets, size=rng.poisson(10 * targets / genes))] = 0.4
        factor[min(gene, targets)] = 0.1 if gene < targets else 1
        counts = rng.poisson(means[gene] * depth * factor[label]).astype(np.float32)
        columns.append(sparse.csc_array(counts[:, None]))
    names = np.array([*(f"V{j + 1}" for j in range(targets)), "control"])
    return sparse.hstack(columns).tocsr(), pd.Series(names[label], name="target")


def count_screen(
    rng, genes=40, targets=10, cells=100, depth=0.3, guides=0.0, mean=1.0, factor=0.25, clones=0.0
):
    """Overdispersed counts whose depth depends on the guide, and the true pairs.

    A target has two guides. It falls to a fifth, and moves a tenth of the genes, at most 30, by a
    factor of 1.5 to 3. It scales depth by a lognormal of spread `depth`. Two hidden factors move
    all genes, by `factor` on the log scale. A cell has one guide, or a Poisson number with the mean
    `guides`. With `clones`, every guide also shifts every gene at random, by that much.
    """
    names = np.array([f"G{j + 1}" for j in range(genes)])
    library = [f"{name}-{k}" for name in names[:targets] for k in (1, 2)]
    library += [f"NT{k + 1}" for k in range(10)]
    acts = np.zeros((targets, genes))
    for target, row in enumerate(acts):
        moved = rng.choice(genes, min(genes // 10, 30), replace=False)
        row[moved] = np.log(rng.uniform(1.5, 3, len(moved))) * rng.choice([-1, 1], len(moved))
        row[target] = np.log(0.2)
    n = cells * len(library) // 2
    carried = np.eye(len(library), dtype=bool)[rng.permutation(n) % len(library)]
    if guides:
        carried = rng.random(carried.shape) < guides / len(library)
        carried = carried[carried.any(axis=1)]
    hit, n = carried[:, :-10].reshape(len(carried), targets, 2).any(axis=2), len(carried)
    logs = hit @ acts + rng.standard_normal((n, 2)) @ rng.normal(0, factor / 2**0.5, (2, genes))
    logs += carried @ rng.normal(0, clones, (len(library), genes))
    logs += rng.normal(np.log(mean), 1.2, genes) + rng.normal(0, 0.4, (n, 1))
    logs += hit @ rng.normal(0, depth, (targets, 1))
    table = pd.DataFrame(rng.poisson(rng.gamma(5, np.exp(logs) / 5)), columns=names)
    table["guide"] = ["|".join(np.array(library)[row]) for row in carried]
    truth = {(names[a], names[b]) for a, b in np.argwhere(acts) if a != b}
    return table, {guide: guide.partition("-")[0] for guide in library[:-10]}, truth


def grouped_screen(rng, groups, crossed, cells=30, labels=5, p=40):
    """Normal rows in groups, whose every label has a random effect of half the noise in each.

    A group holds one label or, if `crossed`, all. The first target moves the last ten variables.
    """
    label, group = np.divmod(np.arange((labels + 1) * groups), groups)
    group = group if crossed else np.arange(len(label))
    means = rng.normal(0, 0.5, (len(label), p)) + crossed * rng.normal(size=(len(label), p))[group]
    means[label < labels, label[label < labels]] -= 4
    means[label == 0, -10:] += 2
    unit = np.repeat(np.arange(len(label)), rng.integers(cells // 2, 2 * cells, len(label)))
    names = [f"G{j + 1}" for j in range(p)]
    table = pd.DataFrame(means[unit] + rng.standard_normal((len(unit), p)), columns=names)
    table["target"] = np.array([*names[:labels], "control"])[label[unit]]
    return table.assign(well=[f"w{at}" for at in group[unit]]), {("G1", g) for g in names[-10:]}


def as_doses(table, column="target"):
    """DREAM4 with a column for each gene's dose: 1 untouched, 0.5 knocked down, 0 knocked out."""
    lost = np.where(table["kind"] == "knockouts", 1, 0.5)[:, None]
    doses = (1 - pd.get_dummies(table[column]) * lost).add_prefix("dose of ")
    return table.drop(columns=["kind", column]), doses, {name: name[8:] for name in doses}


def sceptre(counts, covariates, targets, controls, pairs):
    """pysceptre's p-values of `pairs`, with its defaults for one guide a cell."""
    from pysceptre import run_discovery_analysis

    found = run_discovery_analysis(
        counts.to_numpy(float).T,
        list(counts),
        np.column_stack([np.ones(len(counts)), covariates]),
        targets,
        pd.DataFrame(pairs, columns=["grna_target", "response_id"]),
        moi="low",
        ntc_grna_cells=controls,
        seed=0,
    )
    return found.set_index(["grna_target", "response_id"])["p_value"]
