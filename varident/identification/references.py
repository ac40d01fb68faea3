"""BibTeX for the methods of this package."""

from varident.report.citation import article, bibtex

WONG = bibtex(
    "techreport",
    "wong2008",
    author="Wong, Woon K.",
    year=2008,
    title="A unique orthogonal variance decomposition",
    institution="Cardiff Business School",
    type="Cardiff Economics Working Paper",
    number="E2008/10",
)
SIMS = article(
    "sims1980",
    "Sims, Christopher A.",
    1980,
    "Macroeconomics and reality",
    "Econometrica",
    48,
    "1--48",
)
KILIAN = article(
    "kilian1998",
    "Kilian, Lutz",
    1998,
    "Small-sample confidence intervals for impulse response functions",
    "Review of Economics and Statistics",
    80,
    "218--230",
)
PESARAN_SHIN = article(
    "pesaranshin1998",
    "Pesaran, M. Hashem and Shin, Yongcheol",
    1998,
    "Generalized impulse response analysis in linear multivariate models",
    "Economics Letters",
    58,
    "17--29",
)
DIEBOLD_YILMAZ = article(
    "dieboldyilmaz2009",
    "Diebold, Francis X. and Yilmaz, Kamil",
    2009,
    "Measuring financial asset return and volatility spillovers, with application "
    "to global equity markets",
    "Economic Journal",
    119,
    "158--171",
)
DIEBOLD_YILMAZ_GENERALIZED = article(
    "dieboldyilmaz2012",
    "Diebold, Francis X. and Yilmaz, Kamil",
    2012,
    "Better to give than to receive: Predictive directional measurement of "
    "volatility spillovers",
    "International Journal of Forecasting",
    28,
    "57--66",
)
KLOESSNER_WAGNER = article(
    "kloessnerwagner2014",
    r"Kl{\"o}{\ss}ner, Stefan and Wagner, Sven",
    2014,
    "Exploring all {VAR} orderings for calculating spillovers? {Y}es, we can!",
    "Journal of Applied Econometrics",
    29,
    "172--179",
)
HASBROUCK = article(
    "hasbrouck1995",
    "Hasbrouck, Joel",
    1995,
    "One security, many markets: Determining the contributions to price discovery",
    "Journal of Finance",
    50,
    "1175--1199",
)
LIEN_SHRESTHA = article(
    "lienshrestha2009",
    "Lien, Donald and Shrestha, Keshab",
    2009,
    "A new information share measure",
    "Journal of Futures Markets",
    29,
    "377--395",
)
JOHNSON = article(
    "johnson2000",
    "Johnson, Jeff W.",
    2000,
    "A heuristic method for estimating the relative weight of predictor variables "
    "in multiple regression",
    "Multivariate Behavioral Research",
    35,
    "1--19",
)
LINDEMAN = bibtex(
    "book",
    "lindeman1980",
    author="Lindeman, Richard H. and Merenda, Peter F. and Gold, Ruth Z.",
    year=1980,
    title="Introduction to Bivariate and Multivariate Analysis",
    publisher="Scott, Foresman",
)
LAZARUS = article(
    "lazarus2018",
    "Lazarus, Eben and Lewis, Daniel J. and Stock, James H. and Watson, Mark W.",
    2018,
    "{HAR} inference: Recommendations for practice",
    "Journal of Business and Economic Statistics",
    36,
    "541--559",
)
