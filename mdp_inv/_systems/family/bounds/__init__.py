"""Lower bounds where the optimum is out of reach; see docs/methods/optimum-and-bounds.md."""
