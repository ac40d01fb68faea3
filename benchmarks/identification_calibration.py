"""Size of the tests on shares, and coverage of every band, by simulation."""

import warnings
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg
import statsmodels.api as sm
from statsmodels.tsa.api import VAR, VARMAX, VECM

import varident
from benchmarks import harness, processes
from benchmarks.harness import rate, simulate
from benchmarks.processes import BURN_IN, LAWS

COV_TYPES = ("hac", "robust", "gaussian")
NO_LAGS = np.empty((0, 3, 3))


def _equal_loadings_root() -> np.ndarray:
    """Move one entry of Wong's Table III root, so that the first two shares tie."""
    root = scipy.linalg.sqrtm(varident.datasets.load_campbell_ammer()["yield_spread"])
    root[1, 1] += root[0].sum() - root[1].sum()
    return root


ROOT = _equal_loadings_root()
SHARES = ROOT.sum(axis=0) ** 2 / (ROOT.sum(axis=0) ** 2).sum()


def share_tests(law: str, rng: np.random.Generator) -> list[list[float]]:
    errors = varident.from_residuals(processes.shocks(rng, 442, 3, law) @ ROOT)
    root, outcomes = errors.sqrt_decomposition(), []
    for cov_type in COV_TYPES:
        shares = root.variance_shares(cov_type=cov_type)
        interval = shares.conf_int().to_numpy()
        outcomes.append(
            [
                shares.test_equal(["y1", "y2"]).pvalue <= 0.05,
                shares.test_contrast(np.eye(3)[1:], SHARES[1:]).pvalue <= 0.05,
                np.mean((interval[:, 0] <= SHARES) & (interval[:, 1] >= SHARES)),
            ]
        )
    return outcomes


def tests_on_shares() -> str:
    found = {
        law: simulate(partial(share_tests, law), 4000, f"shares {law}") for law in LAWS
    }
    what = ("Equality test, size", "Two contrasts, size", "95% interval, coverage")
    rows = [
        [
            name,
            f"`{cov_type}`" + " (default)" * (c == 0),
            *(rate(found[law][:, c, k]) for law in LAWS),
        ]
        for k, name in enumerate(what)
        for c, cov_type in enumerate(COV_TYPES)
    ]
    return harness.table(
        "Tests at 5% and intervals for variance shares, in percent (Monte Carlo "
        "error): three errors as in Wong's Table III with two shares made equal, T = "
        "442, 4,000 samples. Goal for the default equality test: 4-6.5 with normal or "
        "t5 errors, at most 9 under GARCH.",
        ["Quantity", "Covariance", *LAWS],
        rows,
    )


class Design(NamedTuple):
    """A true model."""

    ar: np.ndarray
    ma: np.ndarray
    cov: np.ndarray


COV = np.array([[1.0, 0.5, 0.3], [0.5, 1.5, 0.4], [0.3, 0.4, 0.8]])
_FIRST = np.array([[0.9, 0.1, 0.0], [0.2, 0.6, 0.1], [0.1, 0.2, 0.5]])
_SECOND = np.array([[-0.05, 0.05, 0.0], [0.0, -0.1, 0.05], [0.05, 0.0, 0.1]])
_ROOT = np.abs(
    np.linalg.eigvals(np.block([[_FIRST, _SECOND], [np.eye(3), 0 * COV]]))
).max()
_PI = np.array([[-0.2, -0.1], [0.3, -0.1], [0.1, 0.3]]) @ np.array(
    [[1, -1, 0], [1, 0, -1]]
)
_GAMMA = 0.2 * np.eye(3) + 0.05
DESIGNS = {
    "VAR": Design(
        np.array([_FIRST * 0.95 / _ROOT, _SECOND * (0.95 / _ROOT) ** 2]), NO_LAGS, COV
    ),
    "VECM": Design(np.array([np.eye(3) + _PI + _GAMMA, -_GAMMA]), NO_LAGS, COV),
    "VARMAX": Design(
        np.array([[[0.7, 0.1], [0.3, 0.5]]]),
        np.array([[[0.4, 0.1], [0.2, 0.3]]]),
        COV[:2, :2],
    ),
}


def _fit(host: str, data: np.ndarray) -> Any:
    if host == "VAR":
        return VAR(data).fit(2)
    if host == "VECM":
        return VECM(data, k_ar_diff=1, coint_rank=2, deterministic="ci").fit()
    ar, ma, cov = DESIGNS[host]
    start = [
        0,
        0,
        *ar.ravel(),
        *ma.ravel(),
        *np.linalg.cholesky(cov)[np.tril_indices(2)],
    ]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return VARMAX(data, order=(1, 1)).fit(start, disp=False, maxiter=200)


def _bands(method: str, rng: np.random.Generator) -> Any:
    if method.startswith("delta"):
        return varident.Delta(cov_type=method.split()[1])
    return varident.Bootstrap(
        199,
        scheme=method.split()[0],
        bias_correction=method.endswith("Kilian"),
        rng=int(rng.integers(2**32)),
    )


def _inside(lower: Any, upper: Any, truth: np.ndarray) -> float:
    return float(np.mean((np.asarray(lower) <= truth) & (truth <= np.asarray(upper))))


def _truths(host: str) -> dict[str, np.ndarray]:
    theta = processes.true_responses(*DESIGNS[host], 600)
    squares = (theta[:13] ** 2).sum(axis=0)
    far = (theta[-1] if host == "VECM" else theta.sum(axis=0)) ** 2
    shares = squares / squares.sum(axis=1, keepdims=True)
    return {"irf": theta, "fevd": shares, "far": far / far.sum(axis=1, keepdims=True)}


def _cover(
    host: str,
    law: str,
    methods: list[str],
    truth: dict[str, np.ndarray],
    rng: np.random.Generator,
) -> list[list[float]]:
    ar, ma, cov = DESIGNS[host]
    errors = processes.shocks(rng, BURN_IN + 202, len(cov), law) @ scipy.linalg.sqrtm(
        cov
    )
    root = varident.wrap(
        _fit(host, processes.series(ar, ma, errors)[BURN_IN:])
    ).sqrt_decomposition()
    outcomes, index = [], 100 * (1 - np.trace(truth["fevd"]) / len(cov))
    for method in methods:
        bands = _bands(method, rng)
        irf, spill = root.irf(12, bands=bands), root.spillover(13, bands=bands)
        row = [
            _inside(irf.lower.values[h], irf.upper.values[h], truth["irf"][h])
            for h in (0, 4, 12)
        ]
        row.append(_inside(spill.lower.table, spill.upper.table, 100 * truth["fevd"]))
        row.append(_inside(spill.lower.total, spill.upper.total, index))
        try:
            far = root.long_run_shares(bands=bands)
            row.append(_inside(far.lower, far.upper, truth["far"]))
        except varident.InfeasibleError:  # unstable, so refused
            row.append(np.nan)
        outcomes.append(row)
    return outcomes


def _coverage(host: str, plan: dict[str, list[str]], samples: int, caption: str) -> str:
    rows, truth = [], _truths(host)
    for law, methods in plan.items():
        found = simulate(
            partial(_cover, host, law, methods, truth), samples, f"{host} {law}"
        )
        for m, method in enumerate(methods):
            cells = [rate(column[~np.isnan(column)]) for column in found[:, m].T]
            rows.append([law, method + " (default)" * (m == 0), *cells])
    return harness.table(
        f"Coverage of 95% bands, {caption}; T = 200, covariance root, {samples} "
        "samples of 199 draws, in percent averaged over cells (Monte Carlo error). "
        "Goal for the default under normal errors: 92-97.",
        [
            "Errors",
            "Bands",
            "Impact",
            "h = 4",
            "h = 12",
            "13-step shares",
            "Spillover index",
            "Long-run shares",
        ],
        rows,
    )


def var_bands() -> str:
    few = ["residual + Kilian", "block + Kilian", "delta hac"]
    plan = {
        "normal": [*few, "residual", "wild", "delta robust", "delta gaussian"],
        "t5": few,
        "GARCH": few,
    }
    return _coverage("VAR", plan, 400, "three-variable VAR(2) with largest root 0.95")


def vecm_bands() -> str:
    plan = {"normal": ["residual", "block", "delta hac", "delta gaussian"]}
    return _coverage("VECM", plan, 400, "three-variable VECM(1) with one common trend")


def varmax_bands() -> str:
    plan = {"normal": ["residual + Kilian", "delta hac", "delta gaussian"]}
    return _coverage("VARMAX", plan, 200, "bivariate VARMA(1, 1) with largest root 0.8")


SLOPES = np.array([0.6, 0.4, 0.3])


def _regression_truth() -> np.ndarray:
    """Fit a sample whose moments are exactly the population's."""
    noise = np.random.default_rng(0).normal(size=(50, 4))
    white = np.linalg.qr(noise - noise.mean(axis=0))[0]
    x = white[:, :3] @ scipy.linalg.sqrtm(COV)
    fit = sm.OLS(x @ SLOPES + white[:, 3], sm.add_constant(x)).fit()
    return varident.wrap(fit).variance_shares().to_frame().to_numpy()[:, :3]


def _regression(kind: str, truth: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    draws, options = rng.normal(size=(400, 4)), {}
    methods = [varident.Bootstrap(399, rng=rng), "delta"]
    if kind == "heteroskedastic":
        draws[:, 3] *= np.sqrt(0.5 + 0.5 * draws[:, 0] ** 2)
    elif kind == "80 clusters":
        groups = np.arange(400) // 5
        draws = np.sqrt(0.7) * draws + np.sqrt(0.3) * rng.normal(size=(80, 4))[groups]
        options, methods[1] = (
            {"cov_type": "cluster", "cov_kwds": {"groups": groups}},
            None,
        )
    elif kind == "AR(1), 0.5":
        draws = processes.series(0.5 * np.eye(4)[None], NO_LAGS, draws) * np.sqrt(0.75)
        options = {"cov_type": "HAC", "cov_kwds": {"maxlags": 5}}
    x = draws[:, :3] @ scipy.linalg.sqrtm(COV)
    ols = varident.wrap(
        sm.OLS(x @ SLOPES + draws[:, 3], sm.add_constant(x)).fit(**options)
    )
    outcomes = np.full((2, 3), np.nan)
    for m, bands in enumerate(filter(None, methods)):
        shares = ols.variance_shares(bands=bands)
        outcomes[m] = ((shares.lower <= truth) & (truth <= shares.upper)).mean()
    return outcomes


def regression_bands() -> str:
    rows, truth = [], _regression_truth()
    for kind in ("normal", "heteroskedastic", "80 clusters", "AR(1), 0.5"):
        found = simulate(partial(_regression, kind, truth), 600, f"OLS {kind}")
        for m, method in enumerate(("bootstrap (default)", "delta")):
            if not np.isnan(found[0, m, 0]):
                rows.append([kind, method, *map(rate, found[:, m].T)])
    return harness.table(
        "Coverage of 95% bands for shares of R-squared: three correlated regressors, "
        "400 rows, 600 samples of 399 draws. Clustered and serial designs are fitted "
        "with the matching covariance, which picks the scheme.",
        ["Design", "Bands", "Square root", "Johnson", "Shapley"],
        rows,
    )


if __name__ == "__main__":
    harness.main(
        "identification_calibration",
        tests_on_shares,
        var_bands,
        vecm_bands,
        varmax_bands,
        regression_bands,
    )
