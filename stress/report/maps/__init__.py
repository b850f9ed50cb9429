"""A result on the ground: as a map, and as layers for a GIS."""
