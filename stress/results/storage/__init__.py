"""A result's netCDF file: writing it safely, and opening it."""
