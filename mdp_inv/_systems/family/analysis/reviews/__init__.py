"""Policies under periodic review, with or without a discount."""
