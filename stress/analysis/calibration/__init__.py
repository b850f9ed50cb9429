"""Fitting a model's inputs to observations."""
