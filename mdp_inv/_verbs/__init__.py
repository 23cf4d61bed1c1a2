"""The verbs. They check the arguments and choose a method, and hold no mathematics."""
