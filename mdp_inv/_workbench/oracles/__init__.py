"""Reference results for other code, in exact fractions or to many digits where that is possible."""
