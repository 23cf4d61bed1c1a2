"""A product that perishes after a fixed life."""
