"""Analyses of one item, alone or with special opportunities to order."""
