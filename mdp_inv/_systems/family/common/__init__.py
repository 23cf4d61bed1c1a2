"""What the subjects of a family share."""
