"""Compiled kernels. Their sources are in ext/; callers check and allocate first."""
