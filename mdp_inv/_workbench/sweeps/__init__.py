"""Running methods over a grid of parameters."""
