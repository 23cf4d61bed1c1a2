"""The best of all policies, as a table of orders; see docs/optimum.md."""
