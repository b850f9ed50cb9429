"""How many tanks and steps a river needs: chosen where a model does not say, and checked where it does."""
