"""Swanson and Granger's two tables and two models."""

import pytest

import varident
from tests.structure.oracles import REFERENCE, edge_set, spelled

TABLES = ["table1", "table2"]


def errors(table):
    corr = varident.datasets.load_swanson_granger()[table]
    return varident.from_covariance(corr, **corr.attrs)


@pytest.mark.parametrize(
    ("table", "tolerances"),
    [("table1", (0.001, 0.03, 0.005)), ("table2", (0.0001, 0.003, 0.002))],
)
def test_printed_tables(table, tolerances):
    frame = errors(table).partial_correlations(df_correction=False).to_frame()
    ours = {
        (frozenset(row[:2]), *row[2]): row[3:] for row in frame.itertuples(index=False)
    }
    printed = REFERENCE["paper"][table]["printed"]
    assert len(ours) == len(printed) == 12
    for row in printed:
        found = ours[frozenset((row["x"], row["y"])), row["given"]]
        if (table, row["row"]) == ("table1", 1):  # printed as 0.384
            assert found[0] == pytest.approx(0.186, abs=0.002)
            continue
        for key, value, atol in zip(("pcor", "t", "p"), found, tolerances, strict=True):
            if row[key] is not None:
                assert value == pytest.approx(row[key], abs=atol), (row, key)


@pytest.mark.parametrize("table", TABLES)
def test_pattern_search_finds_the_papers_model(table):
    search = errors(table).search_structure(method="pattern")
    model = REFERENCE["paper"][table]["paper_model"]
    assert edge_set(search.equivalence_class) == spelled(map("-".join, model))
    assert (search.agreements, search.alpha) == (11, 0.2)


@pytest.mark.parametrize(
    ("table", "model"), [("table1", "M -> C -> I -> Y"), ("table2", "M; P -> R -> Y")]
)
def test_joint_test_of_the_papers_model(table, model):
    expected = REFERENCE["paper"][table]["derived"]["paper_model_test"]
    for method, statistic, p in ("lr", "lr", "p"), (None, "bartlett", "p_bartlett"):
        test = errors(table).test_structure(model, method=method)
        assert test.df == expected["df"]
        assert test.statistic == pytest.approx(expected[statistic], rel=1e-6)
        assert test.pvalue == pytest.approx(expected[p], rel=1e-6)


@pytest.mark.parametrize("table", TABLES)
def test_other_searches(table):
    expected, search = (
        REFERENCE["paper"][table]["derived"],
        errors(table).search_structure,
    )
    for key, options in {
        "best_dag_bic": {"criterion": "bic"},
        "best_dag_aic": {"criterion": "aic"},
        "pc_alpha_010": {"method": "pc", "alpha": 0.1},
    }.items():
        assert edge_set(search(**options).equivalence_class) == spelled(expected[key])
    best = search(method="chain").test
    assert best.pvalue == pytest.approx(expected["best_chain"]["p_bartlett"], rel=1e-6)
