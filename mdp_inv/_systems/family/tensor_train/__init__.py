"""The true cost of a can-order policy for any number of items; see docs/methods/tensor-train.md."""
