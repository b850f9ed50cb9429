"""From monitoring samples to distributions."""
