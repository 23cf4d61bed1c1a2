"""The methods that choose a can-order policy, and their approximations."""
