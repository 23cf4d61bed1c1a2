"""The verbs. They check the arguments and choose a method, and hold no mathematics."""

from mdp_inv._analyses.single import state_space as _registers_to_mdp  # noqa: F401
