"""Size, power and coverage of the panel methods, by simulation."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import varident
from benchmarks import harness
from benchmarks.harness import rate, simulate
from benchmarks.panel_data import Process

SHAPES = [
    (90, 3, 1),
    (90, 5, 3),
    (90, 7, 7),
    (90, 10, 7),
    (250, 3, 7),
    (250, 5, 3),
    (250, 10, 3),
    (1000, 3, 1),
    (1000, 5, 3),
    (1000, 10, 7),
]
ERRORS = ["iid", "AR(1)", "t5", "het", "harsh"]
LOW, HIGH = 0.025, 0.075
_RATES = "Percent (Monte Carlo error)."


def _rejects(process: Process, rng: np.random.Generator) -> bool:
    return process.sample(rng).test_chamberlain(time_effects=True).pvalue <= 0.05


def _meets_goal(outcomes: np.ndarray) -> bool:
    return bool(LOW <= outcomes.mean() <= HIGH)


def _goal(outcomes: np.ndarray) -> str:
    return f"{rate(outcomes)}: {'met' if _meets_goal(outcomes) else '**not met**'}"


def _beyond_chance(outcomes: np.ndarray) -> bool:
    nearest = np.clip(outcomes.mean(), LOW, HIGH)
    return bool(
        abs(outcomes.mean() - nearest)
        > 2 * np.sqrt(nearest * (1 - nearest) / len(outcomes))
    )


def default_size() -> str:
    samples = 1000
    grid = [
        [
            simulate(partial(_rejects, process), samples, repr(process))
            for process in (Process(shape, errors) for errors in ERRORS)
        ]
        for shape in SHAPES
    ]
    rows = [
        [str(shape)[1:-1], *map(_goal, row)]
        for shape, row in zip(SHAPES, grid, strict=True)
    ]
    cells = [cell for row in grid for cell in row]
    outside = sum(not _meets_goal(cell) for cell in cells)
    return harness.table(
        "True restrictions rejected at 5% by the default test, with time effects; "
        f"{samples:,} samples a cell. {_RATES} The goal is 2.5 to 7.5 in each cell. "
        f"Cells outside it: {outside} of {len(cells)}; outside by over two Monte Carlo "
        f"errors: {sum(map(_beyond_chance, cells))}. AR(1) has root 0.8. Under het the "
        "errors' standard deviation is exp(x/2); harsh adds lognormal regressors and "
        "skewed errors.",
        ["N, T, K", *ERRORS],
        rows,
    )


def real_panels() -> str:
    samples, shape = 1500, (120, 6, 2)
    designs = {
        "25% of rows missing": Process(shape, "het", layout="missing"),
        "Each entity seen in 3 periods": Process(shape, "AR(1)", layout="rotating"),
        "Attrition that depends on the effects": Process(
            shape, "het", layout="attrition"
        ),
        "Weighted": Process(shape, "het", layout="weighted"),
        "Weighted, 25% missing": Process(shape, "AR(1)", layout="weighted missing"),
        "Persistent regressors (root 0.95)": Process(shape, "AR(1)", "persistent"),
        "Binary regressors, 3% switching a period": Process(shape, "het", "binary"),
        "Binary regressors, 20% adopting for good": Process(shape, "AR(1)", "adoption"),
    }
    rows = [
        [name, p.errors, _goal(simulate(partial(_rejects, p), samples, repr(p)))]
        for name, p in designs.items()
    ]
    return harness.table(
        f"The same on less tidy panels: N, T, K = {str(shape)[1:-1]}; {samples:,} "
        f"samples. {_RATES}",
        ["Panel", "Errors", "Size, against 2.5 to 7.5"],
        rows,
    )


_PARTS = {
    "regressor": "a regressor",
    "lag": "a lead or lag",
    "period": "a period",
    "cell": "a cell",
}


def _parts(process: Process, rng: np.random.Generator) -> list[float]:
    test, found = process.sample(rng).test_chamberlain(time_effects=True), []
    for by in _PARTS:
        frame = test.breakdown(by).to_frame().dropna()
        found += [(frame["pvalue"] <= 0.05).mean(), frame["pvalue_holm"].min() <= 0.05]
    return found


def breakdowns() -> str:
    samples = 400
    designs = {
        "Balanced, het": Process((250, 5, 3), "het"),
        "25% missing, AR(1)": Process((120, 6, 2), "AR(1)", layout="missing"),
    }
    draws = [
        simulate(partial(_parts, p), samples, f"parts {p}") for p in designs.values()
    ]
    rows = [
        [name, *(rate(d[:, 2 * j + holm]) for d in draws for holm in (0, 1))]
        for j, name in enumerate(_PARTS.values())
    ]
    return harness.table(
        "Breakdowns of true restrictions at 5%: the share of parts rejected, and of "
        "samples with any rejection after Holm's adjustment. N, T, K = 250, 5, 3 and "
        f"120, 6, 2; {samples} samples. {_RATES}",
        ["Part", *(f"{name}: {kind}" for name in designs for kind in ("each", "any"))],
        rows,
    )


_VERSIONS: dict[str, dict[str, Any]] = {
    '`method="chi2"`': {"method": "chi2"},
    '`method="rao"`': {"method": "rao"},
    '`weighting="unrestricted"`': {"weighting": "unrestricted"},
    '`weighting="robust"`': {"weighting": "robust"},
    "`window=0`": {"window": 0},
    "`window=1`": {"window": 1},
}


def _versions(process: Process, rng: np.random.Generator) -> list[float]:
    panel = process.sample(rng)
    options = [*_VERSIONS.values(), {"method": varident.Bootstrap(99, rng=rng)}]
    tests = [panel.test_chamberlain(time_effects=True, **option) for option in options]
    return [
        test.pvalue for test in [*tests, panel.test_angrist_newey(time_effects=True)]
    ]


def _few_entities(process: Process, rng: np.random.Generator) -> bool:
    return (
        process.sample(rng).test_chamberlain(time_effects=True, window=0).pvalue <= 0.05
    )


def other_versions() -> str:
    samples = 300
    designs = [Process((250, 4, 2), errors) for errors in ("iid", "harsh")]
    draws = [
        simulate(partial(_versions, p), samples, f"versions {p}") <= 0.05
        for p in designs
    ]
    names = [*_VERSIONS, "wild bootstrap, 99 draws", "`test_angrist_newey`"]
    rows = [[name, *(rate(d[:, j]) for d in draws)] for j, name in enumerate(names)]
    few = [Process((19, 24, 6), errors) for errors in ("iid", "harsh")]
    rows.append(
        [
            "`window=0` at 19, 24, 6",
            *(rate(simulate(partial(_few_entities, p), samples, repr(p))) for p in few),
        ]
    )
    return harness.table(
        f"Size at 5% of the other versions: N, T, K = 250, 4, 2; {samples} samples. "
        f"{_RATES} Under harsh errors only the sign-flip and bootstrap p-values (the "
        "windows too) are meant to hold.",
        ["Version", "iid", "harsh"],
        rows,
    )


def _violated(fault: str, rng: np.random.Generator) -> list[float]:
    n, t = 250, 6
    u = rng.standard_normal((n, t))
    level = rng.standard_normal((n, 1, 2))
    x = level + rng.standard_normal((n, t, 2))
    if fault == "feedback":
        x[:, 1:, 0] += 0.2 * u[:, :-1]
    if fault == "measurement":
        x[..., 0] = level[..., 0] + np.cumsum(rng.standard_normal((n, t)), axis=1)
    y = x.sum(axis=2) + level.sum(axis=2) + u
    if fault == "lag":
        y[:, 1:] += 0.15 * x[:, :-1, 0]
    if fault == "measurement":
        x[..., 0] += 0.5 * rng.standard_normal((n, t))
    test = (
        Process((n, t - 1, 2))
        .wrap(y[:, 1:], x[:, 1:])
        .test_chamberlain(time_effects=True)
    )
    lags, regressors = (
        test.breakdown(by).to_frame()["pvalue"] for by in ("lag", "regressor")
    )
    return [test.pvalue, lags["lead 1"], lags["lag 1"], *regressors]


def power() -> str:
    samples = 150
    faults = {
        "lag": "0.15 times last period's x0 is omitted",
        "feedback": "x0 takes in 0.2 times last period's error",
        "measurement": "x0, a random walk, has measurement error of s.d. 0.5",
    }
    rows = [
        [
            words,
            *map(rate, (simulate(partial(_violated, fault), samples, fault) <= 0.05).T),
        ]
        for fault, words in faults.items()
    ]
    return harness.table(
        f"Power at 5%: N, T, K = 250, 5, 2, unit variances; {samples} samples. "
        f"{_RATES} Nothing is wrong with x1.",
        ["Fault", "Full test", "Lead 1", "Lag 1", "Regressor x0", "Regressor x1"],
        rows,
    )


_FOLLOW_UPS = [
    "Size: Mundlak",
    "Size: Hausman",
    "Size: Hausman-Taylor overidentification",
    "Size: FE-2SLS overidentification",
    "Size: constant slopes",
    "Coverage: minimum chi-square slope",
    "Coverage: Hausman-Taylor time-invariant term",
    "Coverage: FE-2SLS slope",
    "Coverage: slopes by period",
]


def _follow_ups(
    process: Process, cov_type: str, rng: np.random.Generator
) -> list[float]:
    n, t, k = process.shape
    y, x = process.draw(rng)
    y = y - x.mean(axis=(1, 2))[:, None]  # leaves random effects
    panel = process.wrap(y, x)
    rows = pd.MultiIndex.from_product([range(n), range(t)])
    outside = pd.DataFrame(
        x[..., :1].reshape(-1, 1) + rng.standard_normal((n * t, 2)), rows
    )
    z = pd.Series(
        np.repeat(x[..., 1:].mean(axis=(1, 2)) + rng.standard_normal(n), t),
        rows,
        name="z",
    )
    options = {"cov_type": cov_type, "time_effects": True}
    taylor = panel.hausman_taylor(
        exogenous=[f"x{j}" for j in range(1, k)], time_invariant=z, **options
    )
    within = panel.fe_2sls(endog="x0", instruments=outside, **options)
    slopes = panel.time_varying_slopes(cov_type=cov_type)
    tests = [
        panel.test_mundlak(time_effects=True),
        panel.test_hausman(time_effects=True),
        taylor.overidentification,
        within.overidentification,
        slopes.test,
    ]

    def covers(estimate: Any, name: Any, truth: float) -> float:
        lower, upper = estimate.conf_int().loc[name].to_numpy().T
        return float(np.mean((lower <= truth) & (truth <= upper)))

    return [
        *(test.pvalue <= 0.05 for test in tests),
        covers(slopes.test.estimate, "x0", 1),
        covers(taylor, "z", 0),
        covers(within, "x0", 1),
        covers(slopes, "x0", 1),
    ]


def follow_ups() -> str:
    samples = 1500
    designs = {
        "Balanced, iid, gaussian": (Process((200, 5, 3)), "gaussian"),
        "25% missing, het, clustered": (
            Process((200, 5, 3), "het", layout="missing"),
            "clustered",
        ),
    }
    draws = [
        simulate(partial(_follow_ups, *design), samples, name)
        for name, design in designs.items()
    ]
    return harness.table(
        "The follow-ups under random effects: size at 5% and coverage of 95% "
        f"intervals. N, T, K = 200, 5, 3; {samples:,} samples. {_RATES} Hausman's test "
        "assumes iid errors.",
        ["", *designs],
        [[name, *(rate(d[:, j]) for d in draws)] for j, name in enumerate(_FOLLOW_UPS)],
    )


def _covers_slope(process: Process, cov_type: str, rng: np.random.Generator) -> float:
    slopes = process.sample(rng).time_varying_slopes(cov_type=cov_type)
    lower, upper = slopes.test.estimate.conf_int().to_numpy().T
    return float(np.mean((lower <= 1) & (upper >= 1)))


def long_panel_coverage() -> str:
    samples, process = 200, Process((48, 17, 3), "AR(1)")
    rows = [
        [
            name,
            rate(simulate(partial(_covers_slope, process, cov_type), samples, "long")),
        ]
        for name, cov_type in (("Textbook", "gaussian"), ("Clustered", "clustered"))
    ]
    return harness.table(
        "Coverage of 95% intervals for the minimum chi-square slopes when the weight "
        f"is hard to estimate: N, T, K = 48, 17, 3; AR(1) errors; {samples} samples. "
        f"{_RATES}",
        ["Standard errors", "Coverage"],
        rows,
    )


if __name__ == "__main__":
    harness.main(
        "panel_calibration",
        default_size,
        real_panels,
        breakdowns,
        other_versions,
        power,
        follow_ups,
        long_panel_coverage,
    )
