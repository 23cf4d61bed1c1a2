"""The exact analyses of the can-order policy; see docs/systems/families.md."""
