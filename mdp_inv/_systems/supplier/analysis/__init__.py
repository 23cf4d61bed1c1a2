"""The retailer who is told the state of the supplier's production run."""
