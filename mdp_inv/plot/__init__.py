"""Pictures of results. They need the extra `plot`.

Each function draws on `ax`, or on a new figure, and returns the Matplotlib axes. Where the curves
get a small panel each, the panels are its `child_axes`.
"""

from ._by_position import relative_values, stationary
from ._orders import order_region
from ._path import path
from ._regret import regret
from ._sweeps import errors, gaps

__all__ = ["errors", "gaps", "order_region", "path", "regret", "relative_values", "stationary"]

for _name in __all__:  # help and pickles then name no private path
    globals()[_name].__module__ = __name__
