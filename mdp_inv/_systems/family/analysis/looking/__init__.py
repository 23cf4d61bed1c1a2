"""The method "look-ahead"."""
