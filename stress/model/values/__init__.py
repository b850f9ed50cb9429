"""Numbers with units, distributions, and correlations."""
