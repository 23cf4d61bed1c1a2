"""What surrounds the verbs: files, fitting, oracles and sweeps."""
