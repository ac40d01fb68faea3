"""Invariances over random shapes, and only our own errors on degenerate panels."""

import contextlib

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import varident
from tests.panel.data import calls, extras, pooled, positions, simulated

pytestmark = pytest.mark.filterwarnings("ignore::varident.VaridentWarning")
shapes = st.tuples(st.integers(40, 90), st.integers(2, 5), st.integers(1, 3))
seeds = st.integers(0, 10**6)


def outcome(data, **options):
    test = pooled(data).test_chamberlain(**options)
    return np.array([test.statistic, test.df, test.pvalue])


@settings(max_examples=8)
@given(shapes, st.sampled_from([0.0, 0.2]), st.booleans(), seeds)
def test_invariances(shape, missing, time_effects, seed):
    (n, t, k), rng = shape, np.random.default_rng(seed)
    data = simulated(*shape, missing=missing, seed=seed)
    entity, period = positions(data)
    x = data.iloc[:, 1:].to_numpy()
    y = (
        -30 * data["y"]
        + x @ rng.normal(size=k) * 1e3
        + rng.normal(size=n)[entity] * 1e3
    )
    changed = np.column_stack([y, x @ (rng.normal(size=(k, k)) + 3 * np.eye(k))])
    changed += time_effects * 50 * rng.normal(size=(t, k + 1))[period]
    index = pd.MultiIndex.from_arrays(
        [rng.permutation(n)[entity], rng.permutation(t)[period]]
    )
    assert_allclose(
        outcome(pd.DataFrame(changed, index, data.columns), time_effects=time_effects),
        outcome(data, time_effects=time_effects),
        1e-7,
    )


@settings(max_examples=5)
@given(shapes, seeds)
def test_balanced_identities(shape, seed):
    n, t, k = shape
    data = simulated(*shape, seed=seed)
    full = outcome(data, time_effects=True)
    assert full[1] == k * (t * t - t - 1)
    assert full[0] <= n * min(t - 1, k * t)
    assert_allclose(outcome(data, time_effects=True, window=t - 1), full, 1e-7)
    twice = pd.concat([data, data.rename(lambda i: i + n, level=0)])
    assert_allclose(outcome(twice, time_effects=True)[:2], full[:2] * [2, 1], 1e-7)


@settings(max_examples=12)
@given(
    st.integers(4, 30),
    st.integers(2, 5),
    st.sampled_from([0.0, 0.4]),
    st.sampled_from([None, 0.5, 2.5]),
    st.booleans(),
    seeds,
)
def test_small_and_sparse_panels(n, t, missing, threshold, time_effects, seed):
    data = simulated(n, t, missing=missing, seed=seed)
    extra = extras(data)
    if threshold is not None:
        data = 1.0 * (data > [4, threshold, threshold])
    try:
        panel = pooled(data)
    except (ValueError, ZeroDivisionError, np.linalg.LinAlgError):
        return  # the host cannot fit it
    for call in calls(panel, extra, time_effects=time_effects).values():
        with contextlib.suppress(varident.InfeasibleError):
            try:
                result = call()
            except ValueError as error:
                if "Unknown name" in str(error):  # the threshold left it constant
                    continue
                raise
            assert "nan" not in result.summary().as_text().split()
            assert 0 <= getattr(result, "pvalue", 0) <= 1
            assert getattr(result, "statistic", 0) >= 0
