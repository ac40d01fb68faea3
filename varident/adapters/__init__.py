"""The only code that knows the models of statsmodels and linearmodels."""
