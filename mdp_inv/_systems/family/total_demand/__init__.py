"""QS and QsS; see docs/systems/other-policies.md."""
