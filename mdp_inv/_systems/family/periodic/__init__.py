"""RS and PsS; see docs/methods/other-policies.md."""
