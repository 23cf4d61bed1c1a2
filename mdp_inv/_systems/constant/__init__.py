"""A family with constant demand."""
