"""The exact cost of a can-order policy."""
