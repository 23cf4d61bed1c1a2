"""One item with opportunities to order cheaply."""
