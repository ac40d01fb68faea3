"""Errors, validators, labels, algebra and resampling that every family shares."""
