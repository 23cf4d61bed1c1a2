"""One module for each entry of `python -m validation`.

Each has `checks(quick: bool) -> Iterator[Check]`. The quick form runs in the tests: it should take
about a second, and must fail when our costs are 1 % wrong.
"""
