"""BibTeX for the panel methods."""

from varident.report.citation import article, bibtex

CHAMBERLAIN = article(
    "chamberlain1982",
    "Chamberlain, Gary",
    1982,
    "Multivariate regression models for panel data",
    "Journal of Econometrics",
    18,
    "5--46",
)
ANGRIST_NEWEY = article(
    "angrist1991",
    "Angrist, Joshua D. and Newey, Whitney K.",
    1991,
    "Over-identification tests in earnings functions with fixed effects",
    r"Journal of Business \& Economic Statistics",
    9,
    "317--323",
)
BALTAGI = bibtex(
    "techreport",
    "baltagi2009",
    author="Baltagi, Badi H. and Bresson, Georges and Pirotte, Alain",
    year=2009,
    title=(
        "Testing the fixed effects restrictions? {A} {Monte Carlo} study of "
        "{Chamberlain's} minimum chi-squared test"
    ),
    institution="Center for Policy Research, Syracuse University",
    type="Working Paper",
    number=115,
)
MUNDLAK = article(
    "mundlak1978",
    "Mundlak, Yair",
    1978,
    "On the pooling of time series and cross section data",
    "Econometrica",
    46,
    "69--85",
)
HAUSMAN = article(
    "hausman1978",
    "Hausman, Jerry A.",
    1978,
    "Specification tests in econometrics",
    "Econometrica",
    46,
    "1251--1271",
)
HAUSMAN_TAYLOR = article(
    "hausman1981",
    "Hausman, Jerry A. and Taylor, William E.",
    1981,
    "Panel data and unobservable individual effects",
    "Econometrica",
    49,
    "1377--1398",
)
RAO = article(
    "rao1951",
    "Rao, C. Radhakrishna",
    1951,
    "An asymptotic expansion of the distribution of {Wilks'} criterion",
    "Bulletin of the International Statistical Institute",
    33,
    "177--180",
)
