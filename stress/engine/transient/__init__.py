"""Plans and drives the transient kernel."""
