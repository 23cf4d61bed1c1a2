"""The exact analyses of lost sales."""
