"""One module for each entry of `python -m validation`."""
