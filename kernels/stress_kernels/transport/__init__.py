"""The transient solver."""
