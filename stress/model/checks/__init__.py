"""Faults and warnings that show only in the whole model."""
