"""Permits and options for all the discharges of a catchment at once."""
