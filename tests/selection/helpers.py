"""Data, fits and a brute-force root for the tests of selection."""

import functools
import warnings
from contextlib import contextmanager

import numpy as np
import pandas as pd
from linearmodels import IV2SLS
from linearmodels.datasets import mroz
from scipy import linalg

import varident

Z = ["const", "a", "b", "c", "z1", "z2", "z3"]
OPTIONAL = ["a", "b", "c"]


@contextmanager
def quiet():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", varident.VaridentWarning)
        yield


@functools.cache
def klein():
    return varident.datasets.load_klein().dropna().assign(const=1.0)


@functools.cache
def women():
    return mroz.load().query("inlf == 1").assign(const=1.0)


def simulate(rows=200, seed=0):
    """y depends on x and a; w is a second endogenous variable, noise a useless one."""
    rng = np.random.default_rng(seed)
    data = pd.DataFrame(rng.normal(size=(rows, 6)), columns=Z[1:]).assign(const=1.0)
    u, v, e, noise = rng.normal(size=(4, rows))
    data["x"] = data.z1 + data.z2 + 0.5 * data.a + 0.6 * u + v
    data["w"] = data.z3 - data.z2 + 0.3 * u + e
    data["noise"] = noise + u
    data["y"] = 1 + data.x + data.a + u
    data["weight"] = rng.uniform(0.5, 3, rows)
    data["firm"] = rng.permutation(rows) % 50
    data["year"] = rng.integers(5, size=rows)
    return data


def fit(
    data,
    regressors=("const", "a", "b", "c", "x"),
    z=Z,
    y="y",
    *,
    estimator=IV2SLS,
    model=None,
    cov_type="unadjusted",
    **options,
):
    """Fit with all of z as instruments; regressors outside z are endogenous."""
    exog = [name for name in regressors if name in z]
    endog = [name for name in regressors if name not in z]
    excluded = [name for name in z if name not in regressors]
    parts = (data[names] if names else None for names in (exog, endog, excluded))
    built = estimator(data[[y]], *parts, **(model or {}))
    return built.fit(cov_type=cov_type, **options)


def search(data, *arguments, **options):
    return varident.wrap(fit(data, *arguments, **options)).select_equation()


def root(data, regressors, z=Z, y="y"):
    """The textbook eigenvalue, from residual cross-products."""
    columns = data[[*regressors, y]].to_numpy(float)
    z = data[list(z)].to_numpy(float)
    left = columns - z @ np.linalg.lstsq(z, columns, rcond=None)[0]
    return 1 / linalg.eigvalsh(left.T @ left, columns.T @ columns)[-1]


def assert_same_ranking(first, second, rtol=1e-7):
    first, second = (s.to_frame().drop(columns="regressors") for s in (first, second))
    np.testing.assert_allclose(first.astype(float), second.astype(float), rtol, 1e-9)
