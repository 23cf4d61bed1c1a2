"""The kinds of system. Each has a folder, with a `Kind` that lists what it can do."""
