"""Names and numbers inside sentences."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from varident.core.labels import series, text
from varident.core.types import Label
from varident.report.cells import format_pvalue


class Names:
    """Writes variables' names, under the user's relabelling."""

    def __init__(self, labels: Mapping[Any, str] | None = None) -> None:
        if not isinstance(labels, Mapping | pd.Series | None):
            raise TypeError(
                "labels must map names to the text to print, such as "
                f"{{'gdp': 'Output'}}; got {type(labels).__name__}."
            )
        self._labels = {} if labels is None else dict(labels.items())

    def __call__(self, label: Label) -> str:
        return text(self._labels.get(label, label))

    def each(self, labels: Iterable[Label]) -> list[str]:
        """Write each name."""
        return [self(label) for label in labels]

    def series(self, labels: Iterable[Label], *, limit: int | None = None) -> str:
        """Write 'a, b and c'."""
        return series(self.each(labels), limit=limit)


def p_equals(pvalue: float) -> str:
    """Write 'p = 0.019' or 'p < 0.001'."""
    written = format_pvalue(pvalue)
    return f"p < {written[1:]}" if written[0] == "<" else f"p = {written}"


def percent(level: float) -> str:
    """Write a level such as 0.05 or 0.975 as '5%' or '97.5%'."""
    return f"{100 * level:.10g}%"


def verdict(pvalue: float, alpha: float = 0.05) -> str:
    """Write 'rejected at 5% (p = 0.019)', or 'not rejected ...'."""
    outcome = "rejected" if pvalue <= alpha else "not rejected"
    return f"{outcome} at {percent(alpha)} ({p_equals(pvalue)})"
