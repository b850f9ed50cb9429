"""What happens within a mixed tank. Both solvers call these."""
