"""The exact cost of a policy, and the methods that find one."""
