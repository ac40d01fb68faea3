"""Choosing among structural equations by LIML."""
