"""What users describe and get back, and the checks and limits that all layers share."""
