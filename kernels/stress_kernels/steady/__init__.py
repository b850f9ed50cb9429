"""The steady solver."""
