"""The look-ahead rule; see docs/methods/other-policies.md."""
