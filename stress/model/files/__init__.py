"""Model files, and the tables, series and samples that they point at."""
