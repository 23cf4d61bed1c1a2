"""Items that share an ordering cost."""
