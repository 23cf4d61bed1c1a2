"""The exact analyses of the can-order policy; see docs/methods/can-order-costs.md."""
