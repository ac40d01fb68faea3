"""Tests of the fixed-effects restrictions, and what follows a rejection."""
