"""One item with a regular supplier and a rush supplier."""
