"""RS and PsS; see docs/systems/other-policies.md."""
