"""Identification tools for fitted statsmodels and linearmodels results.

Start with `wrap`. The names in `__all__` are the public API; every other module is
private.
"""

from varident import datasets
from varident.adapters.dispatch import wrap
from varident.adapters.errors import ErrorsAdapter, from_covariance, from_residuals
from varident.adapters.iv import IVAdapter
from varident.adapters.ols import OLSAdapter
from varident.adapters.panel import PanelAdapter
from varident.adapters.var import VARAdapter
from varident.core.bootstrap import Bootstrap
from varident.core.errors import InfeasibleError, VaridentWarning
from varident.core.version import VERSION
from varident.identification.bands import Delta
from varident.selection.critical import unbiased_critical_value

__version__ = VERSION

__all__ = [
    "Bootstrap",
    "Delta",
    "ErrorsAdapter",
    "IVAdapter",
    "InfeasibleError",
    "OLSAdapter",
    "PanelAdapter",
    "VARAdapter",
    "VaridentWarning",
    "datasets",
    "from_covariance",
    "from_residuals",
    "unbiased_critical_value",
    "wrap",
]
