"""Each plot, and what they share."""
