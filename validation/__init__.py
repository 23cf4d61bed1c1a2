"""Published and independent figures, peers and benchmarks. See docs/methods/validation.md."""
