"""Chains written out state by state, in fractions or in many digits, for the oracles."""
