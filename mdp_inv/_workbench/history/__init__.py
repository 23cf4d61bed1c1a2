"""Fitting a family to a history of demand."""
