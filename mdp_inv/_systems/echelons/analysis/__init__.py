"""One warehouse and many retailers."""
