"""The best DAG, by dynamic programming over subsets of the variables."""

import numpy as np

from varident.core.linalg import transpose
from varident.core.subsets import (
    masks_by_size,
    partial_columns,
    subset_sizes,
    without_and_with,
)
from varident.core.types import Array
from varident.structure.graphs import (
    ancestors,
    class_of,
    compose,
    from_masks,
    member_masks,
)
from varident.structure.knowledge import Knowledge

_MEMBERS_EXPLORED = 200
_LAYER_FLOATS = 500_000


def log_determinants(corr: Array) -> Array:
    """Tabulate (2**n, draws) log determinants of all principal submatrices."""
    table = np.zeros((1, len(corr)))
    for column in partial_columns(np.ascontiguousarray(np.moveaxis(corr, 0, -1))):
        table = np.concatenate([table, table + np.log(column[0])])
    return table


def _squeeze(masks: Array, i: Array | int) -> Array:
    """Delete bit i."""
    return (masks >> (i + 1) << i) | (masks & ((1 << i) - 1))


def _best_scores(table: Array, penalty: float, knowledge: Knowledge) -> Array:
    """Give [others, i, draw]: i's lowest score with parents among those others."""
    n = len(knowledge.required)
    best = np.empty((len(table) // 2, n, table.shape[1]))
    cost = penalty * subset_sizes(n - 1).astype(float)[:, None]
    subsets, bits = np.arange(len(best)), 1 << np.arange(n)
    for i in range(n):
        without, holding = without_and_with(table, i)
        score = (holding - without).reshape(len(best), -1) + cost
        if knowledge:
            needed = _squeeze(knowledge.required[i] @ bits, i)
            banned = _squeeze(knowledge.forbidden[i] @ bits, i)
            score[subsets & (needed | banned) != needed] = np.inf
        best[:, i] = score
    for bit in range(n - 1):
        without, holding = without_and_with(best, bit)
        np.minimum(holding, without, out=holding)
    return best


def best_dags(table: Array, penalty: float, knowledge: Knowledge) -> Array:
    """Minimise the log shock variances plus `penalty` per arrow, for each draw."""
    n, size = len(knowledge.required), table.shape[1]
    best = _best_scores(table, penalty, knowledge)
    variables, draws = np.arange(n), np.arange(size)
    bits = 1 << variables
    # A variable outside the mask looks up a larger mask, whose total is still infinite.
    total = np.full(table.shape, np.inf)
    total[0] = 0.0
    step = max(_LAYER_FLOATS // (n * size), 1)
    for layer in masks_by_size(n)[1:]:
        for start in range(0, len(layer), step):
            masks = layer[start : start + step]
            options = total[masks ^ bits[:, None]]
            options += best[_squeeze(masks, variables[:, None]), variables[:, None]]
            total[masks] = options.min(axis=0)

    parents = np.zeros((size, n), dtype=int)
    left = np.full((size, 1), len(table) - 1)
    for _ in range(n):
        options = total[left ^ bits, draws[:, None]]
        options += best[_squeeze(left, variables), variables, draws[:, None]]
        last = np.where(left & bits, options, np.inf).argmin(axis=1)
        left ^= bits[last, None]
        parents[draws, last] = _squeeze(left[:, 0], last)
    # Drop each candidate parent whose loss leaves the best score unchanged.
    score = best[parents, variables, draws[:, None]]
    for bit in bits[:-1]:
        fewer = parents & ~bit
        same = best[fewer, variables, draws[:, None]] == score
        parents = np.where(same, fewer, parents)
    parents = (parents >> variables << (variables + 1)) | (parents & (bits - 1))
    return np.asarray(parents[..., None] & bits != 0)


def with_neighbours(
    parents: Array, table: Array, penalty: float, knowledge: Knowledge, number: int
) -> Array:
    """Stack a DAG and the best of the classes that lie one arrow from its members."""
    n = len(parents)
    bits = 1 << np.arange(n)
    pattern = knowledge.settle(class_of(parents))
    members = from_masks(member_masks(parents, pattern, _MEMBERS_EXPLORED), n)
    masks = (members @ bits)[..., None]
    own = bits[:, None]

    def toggle_gain(values: Array) -> Array:
        toggled = masks ^ bits
        before = values[masks | own] - values[masks]
        return np.asarray(values[toggled | own] - values[toggled] - before)

    toggle = toggle_gain(table) + np.where(members, -penalty, penalty)
    reach = ancestors(members)
    addable = ~members & ~transpose(reach) & ~knowledge.forbidden & (bits != own)
    droppable = members & ~knowledge.required
    covered = masks == transpose(masks) | bits
    turnable = members & ~knowledge.forbidden.T & ~compose(members, reach) & ~covered
    gaps = np.stack(
        [
            np.where(addable | droppable, toggle, np.inf),
            np.where(turnable, toggle + transpose(toggle), np.inf),
        ]
    )
    found = {_imset(masks[0, :, 0].tolist()): parents}
    for cell in np.argsort(gaps.round(11), axis=None, kind="stable"):
        if len(found) == number or gaps.flat[cell] == np.inf:
            break
        turn, member, i, j = np.unravel_index(cell, gaps.shape)
        rival = members[member].copy()
        rival[i, j] ^= True
        rival[j, i] ^= bool(turn)
        found.setdefault(_imset((rival @ bits).tolist()), rival)
    return np.array(list(found.values()))


def _imset(masks: list[int]) -> frozenset[tuple[int, int]]:
    """Count each subset's determinant in the score: equal just for equivalent DAGs."""
    counts: dict[int, int] = {}
    for i, mask in enumerate(masks):
        counts[mask] = counts.get(mask, 0) - 1
        counts[mask | 1 << i] = counts.get(mask | 1 << i, 0) + 1
    return frozenset(item for item in counts.items() if item[1])
