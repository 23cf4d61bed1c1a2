"""The best of all policies, as a table of orders; see docs/systems/optimum.md."""
