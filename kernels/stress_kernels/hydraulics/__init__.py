"""Flows, depths and levels."""
