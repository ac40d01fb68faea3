"""BibTeX for the methods of equation selection."""

from varident.report.citation import article, bibtex

MORIMUNE_SAWA = bibtex(
    "techreport",
    "morimune1977",
    author="Morimune, Kimio and Sawa, Takamitsu",
    year=1977,
    title="Decision rules for the choice of structural equations",
    institution="University of Illinois",
    type="Faculty Working Paper",
    number=443,
)
SCHWARZ = article(
    "schwarz1978",
    "Schwarz, Gideon",
    1978,
    "Estimating the dimension of a model",
    "Annals of Statistics",
    6,
    "461--464",
)
ANDREWS_LU = article(
    "andrews2001",
    "Andrews, Donald W. K. and Lu, Biao",
    2001,
    "Consistent model and moment selection procedures for {GMM} estimation with "
    "application to dynamic panel data models",
    "Journal of Econometrics",
    101,
    "123--164",
)
CRAGG_DONALD = article(
    "cragg1993",
    "Cragg, John G. and Donald, Stephen G.",
    1993,
    "Testing identifiability and specification in instrumental variable models",
    "Econometric Theory",
    9,
    "222--240",
)
KLEIBERGEN_PAAP = article(
    "kleibergen2006",
    "Kleibergen, Frank and Paap, Richard",
    2006,
    "Generalized reduced rank tests using the singular value decomposition",
    "Journal of Econometrics",
    133,
    "97--126",
)
ANDERSON_RUBIN = article(
    "anderson1949",
    "Anderson, T. W. and Rubin, Herman",
    1949,
    "Estimation of the parameters of a single equation in a complete system of "
    "stochastic equations",
    "Annals of Mathematical Statistics",
    20,
    "46--63",
)
FULLER = article(
    "fuller1977",
    "Fuller, Wayne A.",
    1977,
    "Some properties of a modification of the limited information estimator",
    "Econometrica",
    45,
    "939--953",
)
