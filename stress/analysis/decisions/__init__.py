"""What would fix it: permits and scenarios."""
