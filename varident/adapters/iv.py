"""The adapter for linearmodels' IV results."""

from varident.adapters.base import Adapter


class IVAdapter(Adapter):
    """A fitted IV model."""
