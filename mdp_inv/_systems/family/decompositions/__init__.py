"""The methods that take a family as single items; see docs/systems/can-order-methods.md."""
