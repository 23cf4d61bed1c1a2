"""Slow, plain solutions by dense linear algebra. They share no code with the package."""
