"""Arithmetic on a block of realisations at once, and how it is compiled."""
