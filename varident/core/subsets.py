"""Exact work on all subsets of n variables. Bit j of a mask marks variable j."""

from collections.abc import Callable, Iterator
from math import comb

import numpy as np

from varident.core.types import Array


def subset_sizes(n: int) -> Array:
    """Count the members of each of the 2**n masks."""
    sizes = np.zeros(1, dtype=np.uint8)
    for _ in range(n):
        sizes = np.concatenate([sizes, sizes + 1])
    return sizes


def masks_by_size(n: int) -> list[Array]:
    """List the masks with 0, 1, ..., n members."""
    ordered = np.argsort(subset_sizes(n), kind="stable")
    return np.split(ordered, np.cumsum([comb(n, size) for size in range(n)]))


def without_and_with(table: Array, j: int) -> tuple[Array, Array]:
    """View a table, masks first, as the masks that lack and that hold variable j."""
    halves = table.reshape(-1, 2, 1 << j, *table.shape[1:])
    return halves[:, 0], halves[:, 1]


def partial_columns(cov: Array, *, all_rows: bool = False) -> Iterator[Array]:
    """Yield, for each j, column j of `cov` given every subset of variables before j.

    `cov` is (n, n, ...) with any trailing batch axes. Column j comes as
    (rows, 2**j, ...): rows j onwards, or all n. Each step doubles the stack, as a
    subset either skips variable j or eliminates it by a Schur complement.
    """
    stack = cov[:, :, None]
    for j in range(len(cov)):
        column = stack[:, 0]
        yield column
        pivot = j if all_rows else 0
        rows = slice(0 if all_rows else 1, None)
        skipped = stack[rows, 1:]
        half = skipped.shape[2]
        stack = np.empty((*skipped.shape[:2], 2 * half, *skipped.shape[3:]))
        stack[:, :, :half] = skipped
        taken = stack[:, :, half:]
        np.multiply(column[rows, None], column[pivot + 1 :] / column[pivot], out=taken)
        np.subtract(skipped, taken, out=taken)


def cheapest_order(
    cost: Callable[[int, Array], Array], n: int, batch: tuple[int, ...] = ()
) -> tuple[Array, Array]:
    """Find the ordering with the least total cost, by dynamic programming.

    `cost(j, masks)` gives (len(masks), *batch): the cost of placing j right after
    each set. Returns the total (*batch) and the ordering (n, *batch).
    """
    total = np.full((1 << n, *batch), np.inf)
    total[0] = 0.0
    for layer in masks_by_size(n)[:-1]:
        for j in range(n):
            before = layer[layer & (1 << j) == 0]
            after = before | (1 << j)
            total[after] = np.minimum(total[after], total[before] + cost(j, before))
    return total[-1], _trace_back(cost, total, n)


def _trace_back(cost: Callable[[int, Array], Array], total: Array, n: int) -> Array:
    flat = total.reshape(len(total), -1)
    draws = np.arange(flat.shape[1])
    mask = np.full(len(draws), len(total) - 1)
    order = np.empty((n, len(draws)), dtype=int)
    for place in reversed(range(n)):
        options = np.full((n, len(draws)), np.inf)
        for j in range(n):
            before, which = np.unique(mask & ~(1 << j), return_inverse=True)
            reached = flat[before] + cost(j, before).reshape(len(before), -1)
            options[j] = np.minimum(reached[which, draws], np.finfo(float).max)
            options[j, mask & (1 << j) == 0] = np.inf
        order[place] = options.argmin(axis=0)
        mask = mask & ~(1 << order[place])
    return order.reshape(n, *total.shape[1:])
