"""The look-ahead rule; see docs/systems/other-policies.md."""
