"""Observations, set beside a result."""
