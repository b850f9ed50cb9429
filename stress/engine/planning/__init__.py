"""The parts of a plan that both solvers share."""
