"""The page of the manual that lists the optima of the beds."""
