"""Choosing the adapter for a fitted result."""

from __future__ import annotations

from functools import partial
from typing import Any

from varident.adapters.base import Adapter
from varident.adapters.iv import IVAdapter
from varident.adapters.panel import PanelAdapter
from varident.adapters.read_var import read_var
from varident.adapters.read_varmax import read_varmax
from varident.adapters.read_vecm import read_vecm
from varident.adapters.var import VARAdapter

_SUPPORTED = (
    "varident.wrap takes the result of fit() from statsmodels' VAR, SVAR, VECM, "
    "VARMAX, OLS or WLS; or from linearmodels' PanelOLS, RandomEffects, PooledOLS, "
    "FirstDifferenceOLS, IV2SLS, IVLIML, IVGMM or IVGMMCUE."
)

# Each row: the model's class, the result's class, and what to make of them.
_HOSTS: list[tuple[set[str], set[str], Any]] = [
    (
        {"SVAR"},
        {"SVARResults"},
        partial(VARAdapter, read=partial(read_var, structural=True)),
    ),
    (
        {"VAR"},
        {"VARResults", "VARResultsWrapper"},
        partial(VARAdapter, read=partial(read_var, structural=False)),
    ),
    ({"VECM"}, {"VECMResults"}, partial(VARAdapter, read=read_vecm)),
    (
        {"VARMAX"},
        {"VARMAXResults", "VARMAXResultsWrapper"},
        partial(VARAdapter, read=read_varmax),
    ),
    (
        {"PanelOLS", "RandomEffects", "PooledOLS", "FirstDifferenceOLS"},
        {"PanelResults"},
        PanelAdapter,
    ),
    ({"IV2SLS", "IVLIML", "IVGMM", "IVGMMCUE"}, {"OLSResults"}, IVAdapter),
]


def _host_classes(value: Any) -> set[str]:
    """Name the host classes behind an object, so that no host need be imported."""
    hosts = ("statsmodels.", "linearmodels.")
    return {c.__name__ for c in type(value).__mro__ if c.__module__.startswith(hosts)}


def wrap(results: Any) -> Any:
    """Add identification tools to a fitted result."""
    if isinstance(results, Adapter):
        return results
    kinds = _host_classes(results)
    models = _host_classes(getattr(results, "model", None)) if kinds else set()
    for model_names, result_names, make in _HOSTS:
        if models & model_names and kinds & result_names:
            return make(results)
    raise TypeError(f"Cannot wrap {type(results).__name__}. {_SUPPORTED}")
