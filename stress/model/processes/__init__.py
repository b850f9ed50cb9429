"""The constituents, the rates, and what acts on what."""
