"""The exact analysis of a model, with no matrix of its transitions."""
