"""Partial correlations, joint tests and searches of a VAR's error structure.

Every graph is a boolean matrix, [effect, cause]. An undirected edge sets both cells.
"""
