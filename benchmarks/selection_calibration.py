"""How the rules, criteria, tests and intervals of equation selection behave."""

import threading
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from linearmodels import IV2SLS

import varident
from benchmarks import harness
from benchmarks.harness import rate, simulate, table

Z = ["const", *(f"z{i}" for i in range(1, 8))]
_FITS: dict[tuple[Any, ...], Any] = {}


def _instruments(rng: np.random.Generator, rows: int) -> np.ndarray:
    return np.column_stack([np.ones(rows), rng.normal(size=(rows, 7))])


def _fit(y: Any, x: Any, z: np.ndarray, included: int, **options: Any) -> Any:
    """Wrap a fit of y on x and the first `included` columns of z.

    linearmodels' set-up would take most of the time, and an adapter reads only a
    fit's data and options. So each thread fits a design once, and refills its data.
    """
    parts = [y[:, None], z[:, :included], x[:, None], z[:, included:]]
    design = (threading.get_ident(), len(y), included, options.get("cov_type"))
    if design not in _FITS:
        names = [["y"], Z[:included], ["x"], Z[included:]]
        frames = (
            pd.DataFrame(p.copy(), columns=n) for p, n in zip(parts, names, strict=True)
        )
        _FITS[design] = IV2SLS(*frames).fit(**{"cov_type": "unadjusted"} | options)
    model = _FITS[design].model
    held = (model.dependent, model.exog, model.endog, model.instruments)
    for data, part in zip(held, parts, strict=True):
        data.ndarray[:] = part
    return varident.wrap(_FITS[design])


def _check_refill() -> None:
    """Confirm that a refilled fit answers as a fresh one does."""
    rng = np.random.default_rng(0)
    for _ in range(2):
        z, (y, x) = _instruments(rng, 50), rng.normal(size=(2, 50))
        fresh = varident.wrap(IV2SLS(y, z[:, :3], x, z[:, 3:]).fit())
        roots = [
            iv.select_equation(screen=False).to_frame()["kappa"]
            for iv in (fresh, _fit(y, x, z, 3))
        ]
        np.testing.assert_allclose(*roots)


def _equal_risk_pair(
    rows: int, concentration: float, rng: np.random.Generator
) -> tuple[Any, Any]:
    """Draw a nested pair whose two extra regressors have noncentrality 2s."""
    z = np.linalg.qr(_instruments(rng, rows))[0]
    mean_x = np.sqrt(concentration) * z[:, 1:].sum(axis=1)
    rsquared, nu = 0.25, rows - 8  # that of u with u + v, below
    s = ((nu - 1) * rsquared - 1) / ((nu - 3) * rsquared + 1)
    # This combination of z1 and z2 is orthogonal to the smaller equation.
    mean_y = mean_x + np.sqrt(s) * (z[:, 1] - z[:, 2])
    u, e = rng.normal(size=(2, rows))
    v = -0.5 * u + np.sqrt(0.75) * e
    y, x = mean_y + u + v, mean_x + v
    return _fit(y, x, z, 1), _fit(y, x, z, 3)


def _keeps_smaller(rows: int, concentration: float, rng: np.random.Generator) -> Any:
    small, large = _equal_risk_pair(rows, concentration, rng)
    return (small.compare_pair(large).rules["choice"] == "self").to_numpy()


def equal_risk() -> str:
    """Measure how often each rule keeps the smaller of two equally good equations."""
    _check_refill()
    rows = []
    for nobs, concentration, samples in (
        (21, 100, 5000),
        (100, 100, 5000),
        (100, 2, 1000),
    ):
        design = f"equal risk {nobs} {concentration}"
        kept = simulate(partial(_keeps_smaller, nobs, concentration), samples, design)
        goal = "48 to 52" if concentration > 10 else "none (weak)"
        rows.append([nobs, concentration, f"{len(kept):,}", *map(rate, kept.T), goal])
    return table(
        "Percent of samples that keep the smaller equation where theory gives both the "
        "same prediction risk (Monte Carlo error). Eight exogenous variables, two "
        "extra regressors, and s estimated.",
        [
            "Rows",
            "Concentration per instrument",
            "Samples",
            "Pre-test",
            "MAIC",
            "Unbiased I",
            "Unbiased II",
            "Goal of I and II",
        ],
        rows,
    )


def _draw(errors: str, rng: np.random.Generator) -> tuple[Any, pd.DataFrame]:
    """Draw y = x + z1 + u with z2 and z3 irrelevant, and a variable unrelated to Z."""
    rows, options = 500, dict[str, Any](cov_type="robust")
    z, shocks = _instruments(rng, rows), rng.normal(size=(3, rows))
    if errors == "Heteroskedastic":
        shocks *= np.sqrt(0.2 + 0.4 * (z[:, 2] ** 2 + z[:, 3] ** 2))
    elif errors == "50 clusters":
        firm = np.arange(rows) // 10
        z[:, 1:] = (z[:, 1:] + rng.normal(size=(50, 7))[firm]) / np.sqrt(2)
        shocks = (shocks + rng.normal(size=(3, 50))[:, firm]) / np.sqrt(2)
        options = {"cov_type": "clustered", "clusters": firm}
    elif errors == "Autocorrelated":
        for t in range(1, rows):
            z[t, 1:] = 0.5 * z[t - 1, 1:] + np.sqrt(0.75) * z[t, 1:]
            shocks[:, t] = 0.5 * shocks[:, t - 1] + np.sqrt(0.75) * shocks[:, t]
        options = {"cov_type": "kernel", "bandwidth": 7}
    u, v, noise = shocks
    x = z[:, 4:].sum(axis=1) / 2 + u / 2 + v
    iv = _fit(x + z[:, 1] + u, x, z, 4, **options)
    return iv, pd.DataFrame({"noise": noise + u / 2})


def _criteria_and_tests(errors: str, rng: np.random.Generator) -> list[bool]:
    iv, data = _draw(errors, rng)
    plain, robust = (
        iv.select_equation(optional_endog="noise", data=data, criterion=c).to_frame()
        for c in ("aic", "mmsc_aic")
    )
    outcomes = []
    for frame, criteria in (
        (plain, ("aic", "bic")),
        (robust, ("mmsc_aic", "mmsc_bic")),
    ):
        screened = frame[frame["identified"]]
        for criterion in criteria:
            outcomes += [f[criterion].idxmin() == "z1" for f in (screened, frame)]
    outcomes += [
        plain.loc["z1", test] <= 0.05 for test in ("overid_pvalue", "j_pvalue")
    ]
    return outcomes + [
        frame.loc["z1 + noise", "identified"] for frame in (plain, robust)
    ]


def criteria() -> str:
    """Measure how often each criterion finds the truth, and the size of each test."""
    found, sizes = [], []
    for errors in ("Homoskedastic", "Heteroskedastic", "50 clusters", "Autocorrelated"):
        rates = list(
            map(rate, simulate(partial(_criteria_and_tests, errors), 600, errors).T)
        )
        found += [[errors, "on", *rates[0:8:2]], [errors, "off", *rates[1:8:2]]]
        sizes.append([errors, *rates[8:]])
    return "\n".join(
        [
            table(
                "Percent of 600 samples in which a search finds the true equation "
                "among 16 (Monte Carlo error). There are 500 rows and eight exogenous "
                "variables; one optional endogenous variable is unrelated to them.",
                ["Errors", "Screen", "AIC", "BIC", "MMSC-AIC", "MMSC-BIC"],
                found,
            ),
            table(
                "Rejections of a true null at 5% in the same samples, in percent. The "
                "likelihood ratio and Cragg-Donald assume homoskedastic errors.",
                [
                    "Errors",
                    "Likelihood ratio",
                    "Hansen's J",
                    "Cragg-Donald",
                    "Kleibergen-Paap",
                ],
                sizes,
            ),
        ]
    )


def _covers(effect: float, rng: np.random.Generator) -> list[bool]:
    rows = 200
    z = _instruments(rng, rows)
    u, v = rng.normal(size=(2, rows))
    x = z[:, 1] + z[:, 2:].sum(axis=1) / np.sqrt(6) + u / 2 + v
    iv = _fit(x + effect * np.sqrt(2 / rows) * z[:, 1] + u, x, z, 2)
    aic, bic = (iv.select_equation(criterion=c) for c in ("aic", "bic"))
    intervals = [s.coefficients("x", top=1).iloc[0] for s in (aic, bic)]
    intervals += [e.conf_int().loc["x"] for e in (aic.split_sample(rng=rng), aic.union)]
    covered = [interval["lower"] <= 1 <= interval["upper"] for interval in intervals]
    return [*covered, aic.selected == "z1"]


def coverage() -> str:
    """Measure the coverage of intervals after selection."""
    rows = [
        [
            effect,
            *map(rate, simulate(partial(_covers, effect), 600, f"cover {effect}").T),
        ]
        for effect in (0, 2, 4)
    ]
    return table(
        "Coverage of 95% intervals for the endogenous coefficient, in percent of 600 "
        "samples of 200 rows (Monte Carlo error). One doubtful regressor carries half "
        "the first-stage signal; its effect is in standard errors.",
        ["Effect", "After AIC", "After BIC", "Split sample", "Union", "AIC keeps it"],
        rows,
    )


def _pretest_rejects(rows: int, rng: np.random.Generator) -> bool:
    z = np.linalg.qr(_instruments(rng, rows))[0]
    u, v = rng.normal(size=(2, rows))
    x = 10 * z[:, 1:].sum(axis=1) + u / 2 + v
    pair = _fit(x + u, x, z, 1).compare_pair(_fit(x + u, x, z, 3))
    return pair.rules.loc["pretest", "choice"] == "other"


def pretest_size() -> str:
    """Measure the size of Kadane's F test."""
    rejected = simulate(partial(_pretest_rejects, 21), 2000, "pretest")
    return table(
        "Rejections of a true smaller equation by the 5% pre-test, in percent of 2,000 "
        "samples with strong instruments (Monte Carlo error).",
        ["Rows", "Rejections"],
        [[21, rate(rejected)]],
    )


if __name__ == "__main__":
    harness.main("selection_calibration", equal_risk, pretest_size, criteria, coverage)
