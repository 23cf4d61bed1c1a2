"""One item whose unmet demand is lost."""
