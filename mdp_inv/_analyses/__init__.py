"""The analyses: a folder for each kind of system, and a file for each method."""
