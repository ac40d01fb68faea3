"""Slow, plain versions of what the package computes quickly, and test data."""

import functools
import itertools

import networkx as nx
import numpy as np
import pandas as pd
from statsmodels.datasets import macrodata
from statsmodels.tsa.api import VAR

import varident
from tests.reference import load

REFERENCE = load("error-structure")
MACRO = REFERENCE["macrodata"]
VALUES = MACRO["values"]
CHAIN = "m -> c -> y -> i -> r"
DAG = "m -> c -> y <- i; y -> r <- m"
FEEDBACK = DAG + "; r -> y"
NAMES = list("abcdefghijklmnopqrstuvwxyz")


def macro_data():
    data = macrodata.load_pandas().data
    levels = {
        "m": data.m1 / data.cpi,
        "c": data.realcons,
        "i": data.realinv,
        "y": data.realgdp,
    }
    return (100 * np.log(pd.DataFrame(levels))).assign(r=data.tbilrate)


@functools.cache
def macro():
    return varident.wrap(VAR(macro_data()).fit(4))


def edge_set(found):
    """Write a class as {'a>b', 'b-c'}."""
    arrows = {f"{a}>{b}" for a, b in found.directed}
    return arrows | {"-".join(sorted(map(str, pair))) for pair in found.undirected}


def spelled(edges):
    return {"-".join(sorted(e.split("-"))) for e in edges}


def arrows_of(member):
    return frozenset((c, effect) for effect, causes in member.items() for c in causes)


def member_set(found):
    return {arrows_of(member) for member in found.members()}


def mapping(arrows, n):
    return {b: [a for a, effect in sorted(arrows) if effect == b] for b in NAMES[:n]}


def signature(arrows):
    """Verma and Pearl: equivalent DAGs share their skeleton and colliders."""
    joined = frozenset(map(frozenset, arrows))
    colliders = frozenset(
        (frozenset((a, b)), c)
        for (a, c), (b, d) in itertools.combinations(arrows, 2)
        if c == d and frozenset((a, b)) not in joined
    )
    return joined, colliders


@functools.cache
def all_dags(n):
    found = set()
    for order in itertools.permutations(NAMES[:n]):
        pairs = list(itertools.combinations(order, 2))
        for kept in itertools.product([False, True], repeat=len(pairs)):
            found.add(frozenset(itertools.compress(pairs, kept)))
    return sorted(found, key=sorted)


def is_forest_of_chains(arrows):
    effects = [b for _, b in arrows]
    ends = [name for arrow in arrows for name in arrow]
    return len(set(effects)) == len(effects) and all(ends.count(e) < 3 for e in ends)


def digraph(arrows, n):
    graph = nx.DiGraph(list(arrows))
    graph.add_nodes_from(NAMES[:n])
    return graph


def separated(graph, a, b, given):
    """Lauritzen's criterion: no path in the moral graph of the ancestors."""
    kept = {a, b, *given}
    kept |= set().union(*(nx.ancestors(graph, name) for name in kept))
    moral = nx.moral_graph(graph.subgraph(kept))
    moral.remove_nodes_from(given)
    return not nx.has_path(moral, a, b)


def random_arrows(rng, n, density=0.5):
    pairs = itertools.combinations(rng.permutation(NAMES[:n]).tolist(), 2)
    return frozenset(pair for pair in pairs if rng.random() < density)


def mixing(rng, arrows, n):
    a = np.eye(n)
    for cause, effect in sorted(arrows):
        size = rng.choice([-1, 1]) * rng.uniform(0.4, 0.8)
        a[NAMES.index(effect), NAMES.index(cause)] = size
    return np.linalg.inv(a)


def random_errors(rng, n, nobs=60, density=0.5):
    impact = mixing(rng, random_arrows(rng, n, density), n)
    return pd.DataFrame(rng.standard_t(6, (nobs, n)) @ impact.T, columns=NAMES[:n])


def population(rng, arrows, n, nobs=10**12):
    impact = mixing(rng, arrows, n)
    return varident.from_covariance(impact @ impact.T, nobs=nobs, names=NAMES[:n])


def deviance_function(frame):
    """Give arrows -> deviance, by ordinary regressions on the centred frame."""
    data = {name: (column - column.mean()).to_numpy() for name, column in frame.items()}

    @functools.cache
    def log_variance(effect, causes):
        resid = data[effect]
        if causes:
            x = np.column_stack([data[name] for name in causes])
            resid = resid - x @ np.linalg.lstsq(x, resid, rcond=None)[0]
        return np.log(np.mean(resid**2))

    total = np.linalg.slogdet(frame.cov(ddof=0))[1]
    return lambda arrows: (
        -total
        + sum(
            log_variance(effect, tuple(causes))
            for effect, causes in mapping(arrows, len(data)).items()
        )
    )


def partial_corr(cov, a, b, given):
    chosen = [a, b, *given]
    precision = np.linalg.inv(cov[np.ix_(chosen, chosen)])
    return -precision[0, 1] / np.sqrt(precision[0, 0] * precision[1, 1])
