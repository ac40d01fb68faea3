"""Table 1 of Baltagi, Bresson and Pirotte (2009)."""

from functools import partial

import numpy as np

from benchmarks import harness
from benchmarks.panel_data import wrapped
from tests.reference import load

SAMPLES = 5000


def _sample(n_periods: int, rng: np.random.Generator) -> list[float]:
    """Draw the paper's case 1 with rho = 0.9. Neither statistic depends on either."""
    means = np.array([5.0, 10.0])
    x = rng.normal(means, np.sqrt(8), (100, 1, 2))
    x = x + rng.normal(means, np.sqrt(2), (100, n_periods, 2))
    loading = np.sqrt(17 / (2 * n_periods * (2 + 8 * n_periods)))
    effects = loading * x.sum(axis=(1, 2)) + rng.standard_normal(100)
    y = x.sum(axis=2) + effects[:, None] + rng.normal(0, np.sqrt(2), x.shape[:2])
    panel = wrapped(y, x)
    mcs, an = (
        panel.test_chamberlain(constant=False),
        panel.test_angrist_newey(constant=False),
    )
    return [mcs.statistic, mcs.pvalue_chi2, an.statistic, an.pvalue, mcs.pvalue, mcs.df]


def table_1() -> str:
    printed = load("chamberlain")["paper"]["table1"]["printed"]
    rows = []
    for n_periods in (5, 11, 20):
        draws = harness.simulate(
            partial(_sample, n_periods), SAMPLES, f"table 1 {n_periods}"
        )
        for j, (key, name) in enumerate(
            {"mcs": "Chamberlain", "angrist_newey": "Angrist-Newey"}.items()
        ):
            paper = {
                row: cells[f"T={n_periods}"][0] for row, cells in printed[key].items()
            }
            statistic, pvalue = draws[:, 2 * j], draws[:, 2 * j + 1]
            squares, root = (statistic - statistic.mean()) ** 2, np.sqrt(len(draws))
            misprint = "*" * (key == "angrist_newey" and n_periods == 20)
            rows.append(
                [
                    f"{n_periods}, {draws[0, 5]:.0f}",
                    name,
                    f"{statistic.mean():.1f} ({statistic.std() / root:.1f}) / "
                    f"{paper['mean']:.1f}",
                    f"{squares.mean():.0f} ({squares.std() / root:.0f}) / "
                    f"{paper['variance']:.0f}{misprint}",
                    *(
                        f"{harness.rate(pvalue <= level / 100)} / "
                        f"{paper[f'size_{level}pct']}"
                        for level in (1, 5, 10)
                    ),
                ]
            )
        sizes = [harness.rate(draws[:, 4] <= level) for level in (0.01, 0.05, 0.1)]
        rows.append([rows[-1][0], "Chamberlain, sign flips", "", "", *sizes])
    return harness.table(
        f"The paper's design (N = 100, K = 2, no constant), {SAMPLES:,} samples. Each "
        "cell is ours (Monte Carlo error) / the paper's for case 1 with rho = 0.9. "
        "Sizes are in percent. The starred figure is a misprint; the paper's text "
        "gives up to 908.",
        ["T, df", "Test", "Mean", "Variance", "Size at 1%", "At 5%", "At 10%"],
        rows,
    )


if __name__ == "__main__":
    harness.main("panel_table1", table_1)
