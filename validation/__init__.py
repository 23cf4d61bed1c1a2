"""Published and independently computed figures, peers and benchmarks. See docs/validation.md."""
