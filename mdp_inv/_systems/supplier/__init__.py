"""A retailer who is told of the supplier's production runs."""
