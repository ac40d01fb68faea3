"""Choosing the adapter for a fitted result."""

from __future__ import annotations

from typing import Any

from varident.adapters.base import Adapter
from varident.adapters.iv import IVAdapter
from varident.adapters.panel import PanelAdapter


def wrap(results: Any) -> Any:
    """Add identification tools to a fitted result."""
    if isinstance(results, Adapter):
        return results
    model = {cls.__name__ for cls in type(getattr(results, "model", None)).__mro__}
    if model & {"PanelOLS", "RandomEffects", "PooledOLS", "FirstDifferenceOLS"}:
        return PanelAdapter(results)
    if model & {"IV2SLS", "IVLIML", "IVGMM", "IVGMMCUE"}:
        return IVAdapter(results)
    raise TypeError(f"Cannot wrap {type(results).__name__}.")
