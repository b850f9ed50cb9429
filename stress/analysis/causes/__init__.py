"""Why: whose load, and which inputs."""
