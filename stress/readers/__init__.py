"""Outside files to plain values."""
