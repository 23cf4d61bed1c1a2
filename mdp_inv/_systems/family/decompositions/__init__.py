"""The methods that take a family as single items; see docs/can-order-methods.md."""
