"""Data and fitted hosts that the VAR tests share. Do not edit what is cached."""

import warnings
from functools import cache

import numpy as np
import pandas as pd
from statsmodels.datasets import macrodata
from statsmodels.tsa.api import VAR, VARMAX, VECM

import varident


@cache
def _macro():
    data = macrodata.load_pandas().data
    return data.set_index(pd.period_range("1959Q1", periods=len(data), freq="Q"))


def levels():
    return 100 * np.log(_macro()[["realgdp", "realcons", "realinv"]])


def growth():
    return levels().diff().assign(tbilrate=_macro().tbilrate).dropna()


def fit_var(data, lags=2, exog=None, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the host's own, about dates
        return VAR(data, exog=exog).fit(lags, **options)


def fit_vecm(data=None, **options):
    options = {"k_ar_diff": 2, "coint_rank": 1, "deterministic": "co", **options}
    return VECM(levels() if data is None else data, **options).fit()


def varma_data(nobs=300, seed=0):
    errors = np.random.default_rng(seed).normal(size=(nobs + 50, 2)) @ [
        [1, 0.5],
        [0, 2],
    ]
    ar, ma = np.array([[0.6, 0.1], [-0.3, 0.4]]), np.array([[0.4, 0.1], [0.2, 0.3]])
    data = errors.copy()
    for t in range(1, len(data)):
        data[t] += 0.5 + ar @ data[t - 1] + ma @ errors[t - 1]
    return pd.DataFrame(data[50:], columns=["a", "b"])


def fit_varmax(data, order=(1, 1), fit=None, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        model = VARMAX(data, order=order, **options)
        return model.fit(**{"disp": False, "maxiter": 500, **(fit or {})})


@cache
def var():
    return varident.wrap(fit_var(growth()))


@cache
def vecm():
    return varident.wrap(fit_vecm())


@cache
def varmax():
    return varident.wrap(fit_varmax(varma_data()))


def random_cov(rng, n):
    factor = rng.normal(size=(n, n + 3))
    return factor @ factor.T


def random_series(rng, n, nobs=120):
    errors = rng.normal(size=(nobs, n)) @ np.linalg.cholesky(random_cov(rng, n)).T
    data = errors + 0.5 * np.roll(errors, 1, axis=0) @ rng.normal(size=(n, n)) / n
    return pd.DataFrame(data, columns=[f"v{i}" for i in range(n)])
