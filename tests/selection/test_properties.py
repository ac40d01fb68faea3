"""Invariances of the roots and of the rules."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import varident
from tests.selection.helpers import Z, fit, quiet, simulate

samples = st.builds(simulate, st.integers(14, 80), st.integers(0, 10**6))
few = settings(max_examples=4)


def compare(data, y="y", x="x", **options):
    fits = [
        fit(data, ["const", "a", *more, x], y=y, **options) for more in ([], ["b", "w"])
    ]
    with quiet():
        return varident.wrap(fits[0]).compare_pair(fits[1])


def assert_same(first, second):
    assert_allclose(first.kappas, second.kappas, 1e-8)
    assert first.s_unclipped == pytest.approx(second.s_unclipped, abs=1e-6)
    assert first.rules.choice.equals(second.rules.choice)


@few
@given(
    samples, st.sampled_from(["a", "b", "z1", "x", "w", "y"]), st.sampled_from([-8, 8])
)
def test_order_units_and_basis_change_nothing(data, column, power):
    changed = data.assign(
        y=data.y + 3 * data.a - 2,
        z1=data.z1 + data.z2 - data.a,
        c=data.c + 5 * data.z3,
        weight=data.weight * 17,
    ).iloc[::-1]
    changed[column] *= 10.0**power
    assert_same(*(compare(d, model={"weights": d.weight}) for d in (data, changed)))


@few
@given(samples, st.floats(-3, 3))
def test_the_root_ignores_the_normalisation(data, multiple):
    kappas = compare(data).kappas
    assert_allclose(compare(data, y="x", x="y").kappas, kappas, 1e-8)
    assert_allclose(
        compare(data.assign(y=data.y + multiple * data.x)).kappas, kappas, 1e-8
    )


@few
@given(samples)
def test_identities_of_a_nested_pair(data):
    pair, n = compare(data), len(data)
    small, large = pair.kappas
    assert small >= large >= 1
    assert pair.f_star / pair.f12 == pytest.approx((n - 7) * large / (n - 5))
    assert pair.rules.choice["maic"] == pair.criteria.aic.idxmin()
    levels = stats.f.sf(pair.rules.critical_value, 2, [n - 5] * 3 + [n - 7])
    assert_allclose(pair.rules.level, levels)


@few
@given(samples)
def test_integer_weights_give_the_roots_of_repeated_rows(data):
    counts = data.weight.round().astype(int).clip(1)
    repeated = data.loc[data.index.repeat(counts)]
    assert_allclose(
        compare(data, model={"weights": counts}).kappas, compare(repeated).kappas
    )


@few
@given(samples)
def test_a_just_identified_equation_is_2sls(data):
    results = fit(data, [*Z[:-1], "w"], cov_type="robust")
    with quiet():
        selection = varident.wrap(results).select_equation(optional="a", screen=False)
    row = selection.to_frame().loc["a"]
    assert (row.kappa, row.overid_df, row.j_statistic) == (1, 0, 0)
    assert np.isnan([row.overid_pvalue, row.j_pvalue]).all()
    assert_allclose(selection.union.params, results.params, 1e-6)
