"""Morimune and Sawa's Tables 2 to 5, recomputed."""

import varident
from benchmarks import harness

EXTRA_REGRESSORS = range(1, 6)
DF = (5, 6, 8, 10, 12, 15, 17, 20, 25, 30, 40, 50, 100, 1000)


def _table(number: int, attribute: str, values: tuple[float, float]) -> str:
    cases = [(extra, s) for s in values for extra in EXTRA_REGRESSORS]
    rows = []
    for df in DF:
        points = (varident.unbiased_critical_value(extra, df, s) for extra, s in cases)
        rows.append([df, *(f"{getattr(point, attribute):.3f}" for point in points)])
    what = "implied levels" if attribute == "level" else "unbiased critical points"
    return harness.table(
        f"Table {number}: {what}, for P extra regressors.",
        ["df", *(f"s = {s}, P = {extra}" for extra, s in cases)],
        rows,
    )


def critical_points() -> str:
    """Recompute Tables 2 and 3."""
    return "\n".join(
        [
            _table(2, "critical_value", (0.2, 0.4)),
            _table(3, "critical_value", (0.6, 0.8)),
        ]
    )


def levels() -> str:
    """Recompute Tables 4 and 5."""
    return "\n".join([_table(4, "level", (0.2, 0.4)), _table(5, "level", (0.6, 0.8))])


if __name__ == "__main__":
    harness.main("selection_tables", critical_points, levels)
