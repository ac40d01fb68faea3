"""The four methods of varident, each on real data."""

import numpy as np
import pandas as pd
from linearmodels import IVLIML, PanelOLS
from statsmodels.datasets import macrodata
from statsmodels.tsa.api import VAR

import varident


def show(result):
    print(result.summary(), end="\n\n\n")


# 1. Wong (2008): variance shares that need no ordering, on US growth rates.
macro = macrodata.load_pandas().data
macro.index = pd.period_range("1959Q1", periods=len(macro), freq="Q")
levels = macro[["realgdp", "realcons", "realinv"]]
growth = 100 * np.log(levels).diff().dropna().set_axis(["gdp", "cons", "inv"], axis=1)
var = varident.wrap(VAR(growth).fit(2))
show(var.sqrt_decomposition().fevd(8, bands=varident.Bootstrap(rng=7)))

# 2. Swanson and Granger (1997): do the same errors form a causal chain?
show(var.test_structure("cons -> gdp -> inv"))

# 3. Baltagi, Bresson and Pirotte (2009): do fixed effects suit the crime panel?
crime = varident.datasets.load_crime().set_index(["county", "year"])
within = PanelOLS.from_formula(
    "lcrmrte ~ lprbarr + lprbconv + lprbpris + lpolpc + ldensity + lwtuc + lwmfg"
    " + EntityEffects",
    crime,
).fit()
invariant = crime[["lpctmin", "west", "central"]]
show(varident.wrap(within).test_chamberlain(time_invariant=invariant))

# 4. Morimune and Sawa (1977): which of two wage equations, in Klein's Model I?
klein = varident.datasets.load_klein().dropna()
gnp = "[gnp ~ govExp + taxes + govWage + capitalLag + corpProfLag]"
small, large = (
    IVLIML.from_formula(f"privWage ~ 1 {more} + {gnp}", klein).fit(
        cov_type="unadjusted"
    )
    for more in ("", "+ gnpLag + trend")
)
show(varident.wrap(small).compare_pair(large))
