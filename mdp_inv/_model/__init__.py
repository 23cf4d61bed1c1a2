"""What users describe and get back: demand, systems, policies and results."""
