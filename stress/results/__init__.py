"""The Dataset that a run gives: its shape and metadata, writing, opening and resuming."""
