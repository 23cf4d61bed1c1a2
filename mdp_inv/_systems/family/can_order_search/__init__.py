"""The searches over can-order policies on their true costs."""
