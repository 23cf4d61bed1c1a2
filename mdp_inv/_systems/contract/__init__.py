"""A family whose supplier rewards large orders."""
