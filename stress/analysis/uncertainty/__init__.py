"""What is not known, kept apart from what varies."""
