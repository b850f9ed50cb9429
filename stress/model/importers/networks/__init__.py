"""A river network from a GIS, as a model."""
