"""Other programs' models, as ours."""
