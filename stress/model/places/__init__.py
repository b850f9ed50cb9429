"""Where a model lies on the ground. None of this needs a GIS library."""
