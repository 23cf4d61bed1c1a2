"""Analyses of a family of items that share an ordering cost."""
