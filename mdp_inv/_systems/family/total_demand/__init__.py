"""QS and QsS; see docs/periodic-and-total-demand.md."""
