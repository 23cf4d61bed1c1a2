"""Periodic review and total demand."""
