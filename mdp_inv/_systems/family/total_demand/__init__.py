"""QS and QsS; see docs/methods/other-policies.md."""
