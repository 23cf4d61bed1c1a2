"""The look-ahead rule; see docs/look-ahead.md."""
