"""One item with continuous, normal demand."""
