"""Carrying out a run: its request, its workers, and where its realisations go."""
