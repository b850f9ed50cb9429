"""Plans and drives the steady kernel."""
