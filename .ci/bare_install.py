"""An install with no extras gives every text format, and explains the rest."""

import varident

cov = varident.datasets.load_campbell_ammer()["yield_spread"]
errors = varident.from_covariance(cov, nobs=442)
shares = errors.sqrt_decomposition().variance_shares()
summary = shares.summary()
for kind in ("text", "html", "latex", "markdown", "csv"):
    assert "43.4" in getattr(summary, f"as_{kind}")()

klein = varident.datasets.load_klein().dropna()
search = varident.from_residuals(
    klein[["consump", "invest", "taxes"]]
).search_structure()
for extra, call in {
    "plot": shares.plot,
    "excel": lambda: summary.to_excel("table.xlsx"),
    "word": lambda: summary.to_word("table.docx"),
    "graph": search.equivalence_class.to_networkx,
    "progress": lambda: search.stability(varident.Bootstrap(progress=True)),
}.items():
    try:
        call()
    except ImportError as error:
        assert f'pip install ".[{extra}]"' in str(error)
    else:
        raise AssertionError(f"The {extra} extra is installed, so this checks nothing.")
