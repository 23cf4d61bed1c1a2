"""The best of all policies, as a table of orders; see docs/methods/optimum-and-bounds.md."""
