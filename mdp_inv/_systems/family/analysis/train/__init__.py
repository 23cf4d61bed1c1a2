"""The chain of a can-order policy as a tensor train, for any number of items."""
