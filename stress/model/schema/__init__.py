"""The tables of a model file, and the keys of each."""
