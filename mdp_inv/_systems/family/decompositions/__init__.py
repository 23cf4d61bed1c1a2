"""The methods that take a family as single items; see docs/methods/decompositions.md."""
