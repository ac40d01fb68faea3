"""The paper, gretl, R and linearmodels."""

import functools

import numpy as np
import pytest
from numpy.testing import assert_allclose

import varident
from tests.reference import load
from tests.selection.helpers import fit, klein, quiet, women

REFERENCE = load("liml-selection")
CASES = REFERENCE["cases"]
RULES = {
    "pretest": "pretest",
    "maic": "maic",
    "unbiased_1": "rule1",
    "unbiased_2": "rule2",
}


def fit_case(case, regressors, cov_type="unadjusted"):
    name = next(name for name in CASES if CASES[name] is case)
    return _fit_once(name, tuple(regressors), cov_type)


@functools.cache
def _fit_once(name, regressors, cov_type):
    case = CASES[name]
    problem = case["problem"]
    data = klein() if case["data"] == "klein.csv" else women()
    model = {"weights": data[problem["weights"]]} if "weights" in problem else {}
    options = {"cov_type": cov_type}
    if "clusters" in problem and cov_type != "unadjusted":
        options = {"cov_type": "clustered", "clusters": data[problem["clusters"]]}
    z = problem["instruments"]
    results = fit(data, regressors, z, problem["y"], model=model, **options)
    return varident.wrap(results), {"data": data, "absorb": problem.get("absorb")}


def compare_case(case, cov_type="unadjusted", criterion="aic"):
    (name, first), *others = case["candidates"].items()
    iv, shared = fit_case(case, first["regressors"], cov_type)
    rivals = {label: fit_case(case, one["regressors"])[0] for label, one in others}
    with quiet():
        return iv.compare_equations(rivals, name=name, criterion=criterion, **shared)


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_roots_and_estimates_match_gretl(case):
    selection = compare_case(case)
    frame = selection.to_frame()
    assert list(frame.index) == case["ranking"]["aic"]
    assert list(frame.sort_values("bic").index) == case["ranking"]["bic"]
    assert selection.nobs == case["T"]
    for name, expected in case["candidates"].items():
        row, gretl, derived = frame.loc[name], expected["gretl"], expected["derived"]
        assert row.kappa == pytest.approx(gretl["root"], rel=1e-9)
        assert_allclose([row.aic, row.bic], [derived["aic"], derived["bic"]], 1e-6)
        assert row.overid_df == case["K"] - derived["p"]
        if gretl["first_stage_root"] is not None:
            assert row.underid_pvalue == pytest.approx(derived["cd_p"], rel=1e-6, abs=0)
        results, names = selection.fit(name), list(gretl["coef"])
        assert_allclose(results.params[names], [*gretl["coef"].values()], 1e-6, 1e-9)
        errors = (
            np.array([gretl["se"][n] for n in names]) * (case["T"] / case["n"]) ** 0.5
        )
        assert_allclose(results.std_errors[names], errors, 1e-6)
        ours = selection.coefficients(names[-1]).loc[name]
        assert_allclose(ours[:2], [gretl["coef"][names[-1]], errors[-1]], 1e-6)
        if fuller := expected.get("linearmodels", {}).get("fuller1_coef"):
            params = selection.fit(name, fuller=1).params
            assert_allclose(params[list(fuller)], list(fuller.values()), 1e-6, 1e-9)


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_nested_rules_match_gretl_and_r(case):
    for expected in case["nested"]:
        (small, shared), (large, _) = (
            fit_case(case, case["candidates"][expected[side]]["regressors"])
            for side in ("small", "large")
        )
        with quiet():
            pairs = [
                small.compare_pair(large, **shared),
                large.compare_pair(small, **shared),
            ]
        for pair, smaller in zip(pairs, ["self", "other"], strict=True):
            assert pair.nested
            numbers = [expected[name] for name in ("F12", "Fstar", "s")]
            assert_allclose([pair.f12, pair.f_star, pair.s], numbers, 1e-6, 1e-6)
            for ours, theirs in RULES.items():
                rule = pair.rules.loc[ours]
                assert rule.critical_value == pytest.approx(
                    expected[f"c_{theirs}"], abs=1e-6
                )
                assert (rule.choice == smaller) == (
                    expected["choice"][theirs] == "small"
                )
            assert pair.choice == pair.rules.choice["unbiased_2"]


def test_the_papers_example():
    case = CASES["klein_wage"]
    small, large = (
        fit_case(case, case["candidates"][name]["regressors"])[0]
        for name in ("M1", "M2")
    )
    pair = small.compare_pair(large)
    assert_allclose(pair.kappas[["self", "other"]], [3.252137, 2.468583], atol=5e-7)
    assert_allclose([pair.f12, pair.f_star], [2.698, 5.093], atol=5e-4)
    assert list(pair.rules.choice) == ["self", "other", "other", "other"]
    given = small.compare_pair(large, s=0.7, alpha=0.1)
    assert_allclose(given.rules.critical_value[2:], [1.31549524, 1.33107905], 1e-7)
    assert given.rules.level["pretest"] == pytest.approx(0.1)
    assert (
        given.rules.level.iloc[-1] == varident.unbiased_critical_value(2, 13, 0.7).level
    )
    assert (given.s, given.s_unclipped) == (0.7, pair.s)


@pytest.mark.parametrize("name", [name for name in CASES if "absorbed" not in name])
def test_mmsc_matches_linearmodels(name):
    frame = compare_case(CASES[name], "robust", "mmsc_bic").to_frame()
    assert frame.mmsc_bic.is_monotonic_increasing
    for label, candidate in CASES[name]["candidates"].items():
        if expected := candidate.get("linearmodels"):
            row = frame.loc[label]
            numbers = [expected["hansen_j"], expected["mmsc_bic"]]
            assert_allclose([row.j_statistic, row.mmsc_bic], numbers, 1e-6, 1e-6)
            assert row.mmsc_aic == pytest.approx(row.j_statistic - 2 * row.overid_df)


@pytest.mark.parametrize("name", ["klein_investment", "mroz"])
@pytest.mark.parametrize("criterion", ["aic", "bic"])
@pytest.mark.parametrize("screen", [True, False])
def test_searches_match_gretl(name, criterion, screen):
    case = CASES[name]
    expected, endog = case["search"], case["problem"]["endog"]
    iv, shared = fit_case(case, expected["always"])
    with quiet():
        frame = iv.select_equation(
            optional=[term for term in expected["optional"] if term not in endog],
            optional_endog=[term for term in expected["optional"] if term in endog],
            criterion=criterion,
            screen=screen,
            **shared,
        ).to_frame()
    assert len(frame) == expected["candidates"]
    assert frame.identified.sum() == expected["pass_screen_at_5_percent"]
    best = expected[f"best_{criterion}_{'screened' if screen else 'unscreened'}"]
    for (_, row), leader in zip(frame.iterrows(), best, strict=False):
        assert set(row.regressors) == set(leader["regressors"])
        assert row.kappa == pytest.approx(leader["root"], rel=1e-9)
        assert row[criterion] == pytest.approx(leader["value"], rel=1e-6)


def test_an_identity_among_the_endogenous_variables_is_harmless():
    z = CASES["klein_wage"]["problem"]["instruments"]
    results = fit(klein(), ["const", "privWage", "wages", "corpProf"], z, "consump")
    selection = varident.wrap(results).select_equation(optional="trend", screen=False)
    expected = REFERENCE["identity_case"]["root"]
    assert selection.to_frame().kappa["(none)"] == pytest.approx(expected, rel=1e-9)
    assert selection.fit([]).kappa == pytest.approx(expected, rel=1e-9)


def test_critical_points_match_r():
    for point in REFERENCE["critical_points"]["values"]:
        ours = varident.unbiased_critical_value(point["P"], point["df"], point["s"])
        assert ours.critical_value == pytest.approx(point["median"], abs=1e-6)
