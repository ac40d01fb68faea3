"""Invariances over random systems, and the parser over random text."""

import contextlib

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import varident
from tests.structure import oracles
from tests.structure.oracles import NAMES, edge_set

SEEDS = st.integers(0, 2**32)
METHODS = ["lr", "bartlett", "scaled", "score"]
ERRORS = varident.from_residuals(oracles.random_errors(np.random.default_rng(0), 3))


def system(seed, n):
    rng = np.random.default_rng(seed)
    return rng, oracles.random_errors(rng, n), oracles.random_arrows(rng, n)


@pytest.mark.filterwarnings("ignore::varident.VaridentWarning")
@settings(max_examples=8)
@given(SEEDS, st.integers(4, 6))
def test_units_signs_and_column_order_change_nothing(seed, n):
    rng, frame, arrows = system(seed, n)
    units = rng.choice([-1, 1], n) * 10.0 ** rng.integers(-9, 10, n)
    moved = (frame * units)[rng.permutation(frame.columns)]
    structure, plan, outcomes = (
        oracles.mapping(arrows, n),
        varident.Bootstrap(19, rng=1),
        [],
    )
    for errors in map(varident.from_residuals, (frame, moved)):
        searches = [
            errors.search_structure(method=method)
            for method in ("dag", "chain", "partitioned", "pattern", "pc")
        ]
        tests = [errors.test_structure(structure, method=m) for m in (*METHODS, plan)]
        numbers = [
            *(test.pvalue for test in tests),
            *tests[0].constraints["pvalue"],
            *np.sort(errors.partial_correlations().to_frame()["pvalue"]),
            errors.test_tetrads().statistic,
            searches[0].stability(plan).same_class,
        ]
        classes = [c for s in searches for c in (s.equivalence_class, *s.runners_up)]
        outcomes.append((numbers, list(map(edge_set, classes))))
    assert_allclose(outcomes[0][0], outcomes[1][0], rtol=1e-6)
    assert outcomes[0][1] == outcomes[1][1]


@given(SEEDS, st.integers(2, 6))
def test_equivalent_dags_share_their_fit(seed, n):
    _, frame, arrows = system(seed, n)
    errors, structure = varident.from_residuals(frame), oracles.mapping(arrows, n)
    other = errors.test_structure(structure).equivalence_class.members()[-1]
    for method in METHODS:
        tests = [errors.test_structure(s, method=method) for s in (structure, other)]
        assert tests[0].statistic == pytest.approx(tests[1].statistic, abs=1e-9)
    first, second = (test.identify().impact for test in tests)
    assert_allclose(first @ first.T, second @ second.T, atol=1e-10)
    exact = varident.from_covariance(first @ first.T, nobs=60).test_structure(other)
    assert exact.statistic < 1e-9
    assert (exact.constraints["partial_corr"].abs() < 1e-9).all()


@given(SEEDS, st.integers(2, 6))
def test_an_added_arrow_never_worsens_the_fit(seed, n):
    rng, frame, _ = system(seed, n)
    errors, lost = varident.from_residuals(frame), oracles.deviance_function(frame)
    arrows = rng.permutation(sorted(oracles.random_arrows(rng, n, 1.0))).tolist()
    statistics = []
    for size in 0, len(arrows) // 2, len(arrows):
        test = errors.test_structure(oracles.mapping(arrows[:size], n), method="lr")
        statistics.append(test.statistic)
        assert test.statistic == pytest.approx(60 * lost(arrows[:size]), abs=1e-8)
    assert statistics == sorted(statistics, reverse=True) and statistics[-1] == 0
    cholesky = test.identify(restricted=False)
    assert_allclose(test.identify().impact, cholesky.impact, atol=1e-10)


@given(SEEDS)
def test_a_chain_of_three_has_one_zero(seed):
    test = varident.from_residuals(system(seed, 3)[1]).test_structure(
        NAMES[:3], method="lr"
    )
    ((r,),) = test.constraints[["partial_corr"]].to_numpy()
    assert test.statistic == pytest.approx(-60 * np.log(1 - r * r))


@given(SEEDS, st.integers(2, 6))
def test_the_printed_structure_reads_back(seed, n):
    _, frame, arrows = system(seed, n)
    errors = varident.from_residuals(frame)
    test = errors.test_structure(oracles.mapping(arrows, n))
    text = " ".join(test.summary().as_text().split())
    again = errors.test_structure(text.split("Structure: ")[1].split(" H0")[0])
    pd.testing.assert_frame_equal(again.coefficients, test.coefficients)


TOKENS = st.sampled_from(
    ["a", "b", "c", "->", "<-", ";", ",", " ", "\n", "-", "<", ">"]
)


@settings(max_examples=100)
@given(st.one_of(st.text(), st.lists(TOKENS | st.text(max_size=1)).map("".join)))
def test_random_text_gives_a_result_or_our_error(text):
    for call in (
        lambda: ERRORS.test_structure(text + ";a;b;c"),
        lambda: ERRORS.search_structure(required=text),
    ):
        with contextlib.suppress(varident.InfeasibleError):
            try:
                assert call().summary().as_text()
            except ValueError as error:
                assert type(error) is ValueError
                assert "structure" in str(error) or "required" in str(error)


@pytest.mark.parametrize(
    "structure",
    ["a -> b <- c", "a,c->b", " b<-a\nc -> b; ", "b <- c, a", {"b": ("a", "c")}],
)
def test_ways_to_write_one_structure(structure):
    found = ERRORS.test_structure(structure).equivalence_class
    assert found.directed == [("a", "b"), ("c", "b")]
