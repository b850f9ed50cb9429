"""A SIMCAT deck as a model."""
