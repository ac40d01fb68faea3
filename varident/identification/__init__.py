"""The square root, Cholesky, and what any identified VAR offers."""
