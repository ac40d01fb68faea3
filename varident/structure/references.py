"""BibTeX for the methods of this package."""

from varident.report.citation import article, bibtex

SWANSON_GRANGER = article(
    "swanson1997",
    "Swanson, Norman R. and Granger, Clive W. J.",
    1997,
    "Impulse response functions based on a causal approach to residual "
    "orthogonalization in vector autoregressions",
    "Journal of the American Statistical Association",
    92,
    "357--367",
)
BERNANKE = article(
    "bernanke1986",
    "Bernanke, Ben S.",
    1986,
    "Alternative explanations of the money-income correlation",
    "Carnegie-Rochester Conference Series on Public Policy",
    25,
    "49--99",
)
BOLLEN = article(
    "bollen1990",
    "Bollen, Kenneth A.",
    1990,
    "Outlier screening and a distribution-free test for vanishing tetrads",
    r"Sociological Methods \& Research",
    19,
    "80--92",
)
SATORRA_BENTLER = bibtex(
    "incollection",
    "satorra1994",
    author="Satorra, Albert and Bentler, Peter M.",
    year=1994,
    title="Corrections to test statistics and standard errors in covariance "
    "structure analysis",
    booktitle="Latent Variables Analysis: Applications for Developmental Research",
    publisher="Sage",
    pages="399--419",
)
HELD_KARP = article(
    "held1962",
    "Held, Michael and Karp, Richard M.",
    1962,
    "A dynamic programming approach to sequencing problems",
    "Journal of the Society for Industrial and Applied Mathematics",
    10,
    "196--210",
)
SILANDER = bibtex(
    "inproceedings",
    "silander2006",
    author=r"Silander, Tomi and Myllym{\"a}ki, Petri",
    year=2006,
    title="A simple approach for finding the globally optimal {B}ayesian network "
    "structure",
    booktitle="Proceedings of the 22nd Conference on Uncertainty in Artificial "
    "Intelligence",
    pages="445--452",
)
COLOMBO_MAATHUIS = article(
    "colombo2014",
    "Colombo, Diego and Maathuis, Marloes H.",
    2014,
    "Order-independent constraint-based causal structure learning",
    "Journal of Machine Learning Research",
    15,
    "3741--3782",
)
MEEK = bibtex(
    "inproceedings",
    "meek1995",
    author="Meek, Christopher",
    year=1995,
    title="Causal inference and causal explanation with background knowledge",
    booktitle="Proceedings of the 11th Conference on Uncertainty in Artificial "
    "Intelligence",
    pages="403--410",
)
HYVARINEN = bibtex(
    "inproceedings",
    "hyvarinen1998",
    author=r"Hyv{\"a}rinen, Aapo",
    year=1998,
    title="New approximations of differential entropy for independent component "
    "analysis and projection pursuit",
    booktitle="Advances in Neural Information Processing Systems 10",
    pages="273--279",
)
