"""Random numbers, and the draws of a model's inputs."""
