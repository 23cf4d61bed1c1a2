"""Lower bounds for families whose optimum is out of reach; see docs/systems/optimum.md."""
