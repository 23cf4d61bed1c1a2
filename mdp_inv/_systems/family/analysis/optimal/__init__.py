"""The best of all policies for a family, and lower bounds on its cost."""
