"""The names and dates of a statsmodels time-series fit."""

from typing import Any

import numpy as np
import pandas as pd

from varident.core.labels import check_unique, text
from varident.core.types import Labels


def variable_names(names: Any) -> Labels:
    """Read the variables' names."""
    return check_unique([names] if isinstance(names, str) else names, "the variables")


def row_labels(model: Any, rows: int) -> pd.Index:
    """Label every row of the data, presample included."""
    labels = getattr(model.data, "row_labels", None)
    return (
        pd.RangeIndex(rows) if labels is None or len(labels) != rows else labels.copy()
    )


def _clock(labels: pd.Index) -> Any:
    """Give each row's time in whole periods, where the calendar is regular."""
    if isinstance(labels, pd.PeriodIndex):
        return labels.array.astype("int64")
    if isinstance(labels, pd.DatetimeIndex):
        monthly = labels.is_month_end.all() or (labels.day == labels.day[0]).all()
        return np.asarray(12 * labels.year + labels.month) if monthly else None
    return labels.to_numpy() if labels.dtype.kind in "iu" else None


def order_warnings(model: Any, labels: pd.Index) -> list[str]:
    """Find rows that are out of order, or joined across a gap."""
    dated = isinstance(labels, pd.DatetimeIndex | pd.PeriodIndex)
    if dated and not labels.is_monotonic_increasing:
        return ["The dates are not in rising order, so lags are wrong. Sort and refit."]
    dropped = getattr(model.data, "missing_row_idx", [])
    kept = np.delete(np.arange(len(labels) + len(dropped)), dropped)
    breaks = np.diff(kept) > 1
    if not breaks.any() and (clock := _clock(labels)) is not None and len(clock) > 2:
        steps = np.diff(clock)
        uneven = steps != np.median(steps)
        # Codes such as 199912 and trading days jump regularly, and have lost no row.
        breaks = uneven if uneven.mean() < 0.07 else breaks
    if not breaks.any():
        return []
    return [
        f"Rows are missing after {text(labels[int(breaks.argmax())])}, and the fit "
        "spliced its lags across the gap. Refit on an unbroken sample, or use VARMAX, "
        "which allows missing values."
    ]
