"""Wong's Tables I-III, and the same quantities computed in R."""

import itertools

import numpy as np
import pytest
import scipy.linalg
from numpy.testing import assert_allclose

import varident
from tests import reference

TABLES = reference.load("square-root")["paper"]["tables"]
KEYS = {"I": "stock_returns", "II": "bond_returns", "III": "yield_spread"}


@pytest.fixture(params=KEYS)
def case(request):
    cov = varident.datasets.load_campbell_ammer()[KEYS[request.param]]
    return varident.from_covariance(cov, nobs=cov.attrs["nobs"]), TABLES[request.param]


def test_printed_tables(case):
    errors, table = case
    root, printed = errors.sqrt_decomposition(), table["printed"]
    shares = root.variance_shares()
    assert list(root.impact) == table["names"]
    assert_allclose(root.impact, printed["root"], atol=0.001, rtol=0)
    assert_allclose(shares.shares, printed["shares"], atol=0.001, rtol=0)
    assert_allclose(shares.simple_rsquared, printed["r_squared"], atol=0.003, rtol=0)
    orders = itertools.permutations(table["names"])
    one_by_one = [errors.cholesky(order).variance_shares().shares for order in orders]
    assert_allclose(one_by_one, printed["cholesky"], atol=0.007, rtol=0)
    assert_allclose(errors.ordering_range().by_ordering(), one_by_one, atol=1e-13)
    assert_allclose(shares.to_frame().cholesky_max, np.max(one_by_one, 0), atol=1e-13)


def test_values_from_r(case):
    errors, table = case
    root, computed = errors.sqrt_decomposition(), table["computed"]
    shares = root.variance_shares()
    assert_allclose(root.impact, computed["root"], atol=1e-10, rtol=0)
    assert_allclose(shares.components, computed["components"], atol=1e-10, rtol=0)
    assert_allclose(shares.shares, computed["shares"], atol=1e-10, rtol=0)
    assert_allclose(shares.pairwise.statistic, computed["csq"], rtol=1e-6)
    assert_allclose(shares.pairwise.pvalue, computed["pvalue"], atol=1e-6, rtol=0)


def test_corrected_csq_of_table_three():
    cov = varident.datasets.load_campbell_ammer()["yield_spread"]
    root = varident.from_covariance(cov, nobs=442).sqrt_decomposition()
    assert root.variance_shares().pairwise.statistic.round(3).tolist() == [
        5.529,
        9.609,
        0.079,
    ]


def test_theorem_two_in_its_matrix_form(case):
    errors, table = case
    cov = np.array(table["sigma"])
    pairs = [(i, j) for j in range(3) for i in range(j, 3)]
    duplication = np.zeros((9, 6))
    for k, (i, j) in enumerate(pairs):
        duplication[[3 * j + i, 3 * i + j], k] = 1
    bread = np.linalg.inv(
        duplication.T @ np.kron(np.eye(3), scipy.linalg.sqrtm(cov)) @ duplication
    )
    limit = bread @ duplication.T @ np.kron(cov, cov) @ duplication @ bread / 2
    ours = errors.sqrt_decomposition().impact_std_errors().to_numpy()
    assert_allclose([ours[p] for p in pairs], np.sqrt(np.diag(limit) / 442), rtol=1e-10)


def test_remark_two(case):
    errors, table = case
    cov, rescaled = (
        np.array(table["sigma"]),
        errors.sqrt_decomposition().rescaled_impact.to_numpy(),
    )
    assert_allclose(rescaled @ np.diag(np.diag(cov)) @ rescaled.T, cov, atol=1e-13)
    assert_allclose(
        rescaled * np.sqrt(np.diag(cov)), table["computed"]["root"], atol=1e-10
    )
