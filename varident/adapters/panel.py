"""The adapter for linearmodels' Panel results."""

from varident.adapters.base import Adapter


class PanelAdapter(Adapter):
    """A fitted Panel model."""
