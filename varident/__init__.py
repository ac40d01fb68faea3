"""Identification tools for fitted statsmodels and linearmodels results.

Start with `wrap`. The names in `__all__` are the public API; every other module is
private.
"""

from varident import datasets
from varident.adapters.dispatch import wrap
from varident.adapters.iv import IVAdapter
from varident.adapters.panel import PanelAdapter
from varident.core.bootstrap import Bootstrap
from varident.core.errors import InfeasibleError, VaridentWarning
from varident.core.version import VERSION
from varident.selection.critical import unbiased_critical_value

__version__ = VERSION

__all__ = [
    "Bootstrap",
    "IVAdapter",
    "InfeasibleError",
    "PanelAdapter",
    "VaridentWarning",
    "datasets",
    "unbiased_critical_value",
    "wrap",
]
