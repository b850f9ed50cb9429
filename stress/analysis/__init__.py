"""Questions asked of models and results."""
