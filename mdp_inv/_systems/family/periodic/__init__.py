"""RS and PsS; see docs/periodic-and-total-demand.md."""
